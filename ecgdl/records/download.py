"""Fetching a file, or a stretch of one, over HTTP: on kept-alive connections, with patient retries."""

import hashlib
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import BinaryIO, TypeVar
from urllib.parse import urlsplit

import requests

from ecgdl.errors import EcgdlError
from ecgdl.files import atomic
from ecgdl.progress import Progress

Item = TypeVar("Item")

THREADS = 8  # PhysioNet throttles at about two dozen
PAUSES_S: Sequence[float] = (0.5, 1, 2, 4, 8, 15, 30, 60, 60, 120)
TIMEOUT_S = 20
_TRIES_IF_UNREACHABLE = 4  # a server that has never answered is not waited for
_LONGEST_WAIT_S = 600
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)

_this_thread = threading.local()  # its `session`, and the `given_up` event of its pool
_has_answered: set[str] = set()
_not_before: dict[str, float] = {}  # by server: a Retry-After holds for all threads


class DownloadError(EcgdlError):
    """A file could not be fetched. `status` is the HTTP status, if the server refused it for good."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class _WrongSumError(requests.RequestException):
    pass


def download(
    url: str, path: Path, start: int = 0, stop: int | None = None, sha256: Callable[[], str | None] = lambda: None
) -> None:
    """Writes bytes `start:stop` of `url` to `path`, whole or not at all. A retry goes on where the last try ended.

    `sha256` gives the sum that the bytes must have, if one is known.
    """
    server = urlsplit(url).netloc
    wrong_sums = 0
    with atomic(path) as scratch, scratch.open("w+b") as file, Progress(f"Downloading {path.name}", None) as progress:
        for tries, pause_s in enumerate((*PAUSES_S, None), 1):
            try:
                _wait(_not_before.get(server, 0) - time.monotonic())
                _transfer(url, file, start=start, stop=stop, progress=progress)
                _check_sum(file, sha256())
                return
            except requests.RequestException as error:
                if isinstance(error, _WrongSumError):
                    wrong_sums += 1
                is_unreachable = server not in _has_answered and tries >= _TRIES_IF_UNREACHABLE
                is_hopeless = wrong_sums > 1 or is_unreachable
                if pause_s is None or is_hopeless:
                    raise DownloadError(f"cannot download {url}: {_reason(error)}") from error
                _wait(pause_s)


def _wait(seconds: float) -> None:
    given_up = getattr(_this_thread, "given_up", None) or threading.Event()
    if given_up.wait(max(seconds, 0)):
        raise DownloadError("the download was stopped")


def _reason(error: requests.RequestException) -> str:
    if isinstance(error, requests.HTTPError | _WrongSumError):
        return str(error)
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the connection keeps breaking"
    return "no connection to the server"


def _check_sum(file: BinaryIO, expected: str | None) -> None:
    file.seek(0)
    if expected and hashlib.file_digest(file, "sha256").hexdigest() != expected.lower():  # type: ignore[call-overload]
        file.seek(0)
        file.truncate()
        raise _WrongSumError("it does not match its published SHA-256 checksum")


def _retry_after_s(value: str) -> float:
    """The wait that a Retry-After header asks for. It holds seconds, or a date."""
    if value.strip().isdecimal():
        return float(value)
    try:
        return parsedate_to_datetime(value).timestamp() - time.time()
    except ValueError:
        return 0.0


def _transfer(url: str, file: BinaryIO, start: int, stop: int | None, progress: Progress) -> None:
    """Makes one request, for the bytes that `file` still lacks."""
    if not hasattr(_this_thread, "session"):
        _this_thread.session = requests.Session()
    server = urlsplit(url).netloc
    position = start + file.seek(0, 2)
    headers = {"Accept-Encoding": "identity"}
    if position or stop is not None:
        headers["Range"] = f"bytes={position}-{'' if stop is None else stop - 1}"
    with _this_thread.session.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        _has_answered.add(server)
        status = response.status_code
        if status in _WORTH_RETRYING:
            wait_s = min(_retry_after_s(response.headers.get("Retry-After", "")), _LONGEST_WAIT_S)
            _not_before[server] = max(_not_before.get(server, 0), time.monotonic() + wait_s)
            raise requests.HTTPError(f"the server answers {status}")
        if status not in (200, 206):
            raise DownloadError(f"cannot download {url}: the server answers {status}", status)
        at = position if status == 206 else 0  # a server that ignores the range sends the file from its first byte
        length = response.headers.get("Content-Length")
        end = at + int(length) if length else None
        progress.total = (stop or end or start) - start or None
        for chunk in response.iter_content(1 << 14):
            _wait(0)
            first = max(position - at, 0)
            last = None if stop is None else max(stop - at, 0)
            written = file.write(chunk[first:last])
            progress.advance(written)
            at += len(chunk)
            if stop is not None and at >= stop and at != end:  # read to its end, a connection can be used again
                return
    if stop is not None and at < stop:
        raise DownloadError(f"cannot download {url}: the file ends at byte {at}, before byte {stop}")


def in_threads(work: Callable[[Item], object], items: Sequence[Item], description: str) -> None:
    """Calls `work` on each item, several at a time, under one progress bar. The first failure ends the others."""
    if len(items) == 1:
        work(items[0])
        return
    given_up = threading.Event()

    def start_thread() -> None:
        _this_thread.given_up = given_up

    with Progress(description, len(items)) as progress:
        pool = ThreadPoolExecutor(THREADS, initializer=start_thread)
        try:
            for future in as_completed([pool.submit(work, item) for item in items]):
                future.result()
                progress.advance()
        finally:
            given_up.set()
            pool.shutdown(cancel_futures=True)
