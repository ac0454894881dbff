"""A PhysioNet database on disk: the user's own copy as it is, or our cache, filled as far as needed."""

import logging
import math
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from filelock import FileLock

from ecgdl.errors import EcgdlError, require
from ecgdl.files import atomic, cache_folder, write_text
from ecgdl.records.annotations import Annotations, read_annotations
from ecgdl.records.download import DownloadError, download, in_threads
from ecgdl.records.excerpts import EXCERPT_MARK, byte_span, excerpt_header, frames_to_fetch, local_name
from ecgdl.records.formats.wfdb_header import Header, read_header
from ecgdl.records.physionet_layout import database_folder, records_in_files, root_folder

log = logging.getLogger(__name__)

_SUMS = "SHA256SUMS.txt"
_SUMS_LOCK = threading.Lock()


class PhysioNet:
    """A PhysioNet database under `root`, of which the files are downloaded as they are needed.

    A folder that holds records and was not made by a download is the user's copy: it is never written to, and the
    network is not used. In any other, a download may lengthen a file but never changes what that file holds.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        name: The database's folder on PhysioNet, such as `mitdb`.
        version: Its version there.
    """

    def __init__(self, root: str | Path | None, name: str, version: str = "1.0.0") -> None:
        base = root_folder(root)
        if not base.is_dir() and base != cache_folder() / "physionet":
            raise EcgdlError(f"data_root {base} is not a folder: correct it, or create it to download into it")
        self.name = name
        self.folder = database_folder(base, name, version)
        server = os.environ.get("ECGDL_PHYSIONET_URL", "https://physionet.org/files").rstrip("/")
        self.url = f"{server}/{name}/{version}"
        self._ours = self.folder / ".ecgdl"
        self.is_local = not self._ours.is_dir() and any(self.folder.rglob("*.hea"))
        self._is_downloading = False
        self._sums: dict[str, str] | None = None

    def records(self) -> list[str]:
        """The names of the records that can be had."""
        if not self.is_local:
            listed = self._listed("")
            folders = [name for name in listed if name.endswith("/")]  # each has a list of its own
            self.fetch_files([f"{folder}RECORDS" for folder in folders])
            return [name for entry in listed for name in (self._listed(entry) if entry in folders else [entry])]
        if recognised := records_in_files(self.folder, self.name):  # another database may be there too
            return recognised
        headers = self.folder.rglob("[!.]*.hea")
        names = sorted(path.relative_to(self.folder).with_suffix("").as_posix() for path in headers)
        # Beside its records, a database may hold derived ones: mitdb's x_mitdb/, for one.
        listed = self._listed("") if (self.folder / "RECORDS").is_file() else []
        wanted = set(listed) or {name for name in names if "/" not in name}
        return [name for name in names if name in wanted] or names

    def _listed(self, folder: str) -> list[str]:
        return [folder + name for name in self.file(f"{folder}RECORDS").read_text(encoding="latin-1").split()]

    def coverage(self, found: int, whole: int) -> list[str]:
        """A line for the output when only a part of the database is there."""
        if found >= whole:
            return []
        return [f"{self.name}: a partial local copy, {found} of {whole} records, is used as it is."]

    def file(self, name: str) -> Path:
        """The path of any file of the database, which is downloaded if need be."""
        path = self._path(name)
        if not path.is_file():
            require(not self.is_local, f"{path} is missing from your copy of {self.name}: get it from {self.url}/")
            self._download(name, path)
        return path

    def header(self, record: str) -> Path:
        """A header to read comments from, without fetching any signal."""
        if self.is_local:
            return self.file(f"{record}.hea")
        path = self._path(f".ecgdl/{record}.hea")
        if not path.is_file():
            self._download(f"{record}.hea", path)
        return path

    def annotations(self, record: str) -> Annotations:
        """The reference annotations, without fetching any signal."""
        header = read_header(self.header(record))
        fs = header.fs or 250.0
        return read_annotations(self.file(f"{record}.atr"), fs, (header.n_frames or math.inf) / fs)

    def record(self, record: str, start_s: float = 0.0, end_s: float | None = None) -> tuple[Path, float]:
        """The header of a record that covers the span, and the time in the original at which that record starts."""
        if self.is_local:
            return self.file(f"{record}.hea"), 0.0
        path = self._path(f"{record}.hea")
        if self._is_whole(path):
            return path, 0.0
        header = read_header(self.header(record))
        first, last = frames_to_fetch(header, start_s, end_s)
        path = self._path(f"{record}_from{first}.hea") if first else path
        if not self._holds(path, last - first):
            with self.downloading():
                if not self._holds(path, last - first):
                    self._fetch(record, header, path, first=first, last=last)
        return path, first / (header.fs or 1)

    def fetch_records(self, records: Sequence[str], end_s: float | None = None, annotations: bool = False) -> None:
        """Downloads, several at a time, what `record` and `annotations` would fetch one by one."""
        if self.is_local:
            return
        missing = [name for name in records if not self._has_start(name, end_s)]
        self._in_threads(lambda name: self.record(name, end_s=end_s), missing, "records")
        if annotations:
            self.fetch_files([f"{name}.atr" for name in records])

    def fetch_headers(self, records: Sequence[str]) -> None:
        """Downloads, several at a time, what `header` would fetch one by one."""
        if not self.is_local:
            missing = [name for name in records if not self._path(f".ecgdl/{name}.hea").is_file()]
            self._in_threads(self.header, missing, "headers")

    def fetch_files(self, names: Sequence[str]) -> None:
        """Downloads, several at a time, what `file` would fetch one by one."""
        if not self.is_local:
            self._in_threads(self.file, [name for name in names if not self._path(name).is_file()], "files")

    def _in_threads(self, work: Callable[[str], object], names: list[str], kind: str) -> None:
        if names:
            with self.downloading():
                log.info("Downloading %d %s of %s", len(names), kind, self.name)
                in_threads(work, list(dict.fromkeys(names)), f"Downloading {self.name}")

    def _is_whole(self, header: Path) -> bool:
        return header.is_file() and EXCERPT_MARK.encode() not in header.read_bytes()

    def _holds(self, header: Path, n_frames: int) -> bool:
        return header.is_file() and read_header(header).n_frames >= n_frames

    def _has_start(self, record: str, end_s: float | None) -> bool:
        path = self._path(f"{record}.hea")
        if self._is_whole(path):
            return True
        if not path.is_file():
            return False
        _, last = frames_to_fetch(read_header(self.header(record)), 0, end_s)
        return self._holds(path, last)

    def _fetch(self, record: str, header: Header, path: Path, first: int, last: int) -> None:
        """Downloads frames `first:last` of a record, and writes their header to `path`."""
        if path.is_file():
            as_written = excerpt_header(header, path.stem, first, first + read_header(path).n_frames)
            self._require_ours(path, path.read_text(encoding="latin-1") == as_written)

        is_whole = last - first == header.n_frames
        for name in dict.fromkeys(signal.file for signal in header.signals):
            remote = str(PurePosixPath(record).with_name(name))
            if is_whole:
                with self._lengthening(self._path(remote)) as target:
                    self._download(remote, target)
            else:
                start, stop = byte_span(header, name, first, last)
                with self._lengthening(path.with_name(local_name(name, path.stem, first))) as target:
                    download(f"{self.url}/{remote}", target, start, stop)

        text = header.path.read_text(encoding="latin-1")
        if not is_whole:
            text = excerpt_header(header, path.stem, first, last)
        with atomic(path) as scratch:  # last, so that a header always has its signal
            scratch.write_text(text, encoding="latin-1")

    @contextmanager
    def _lengthening(self, path: Path) -> Iterator[Path]:
        """Yields where to download `path` to. A file that is there gives way only to one that starts with its bytes."""
        if not path.exists():
            yield path
            return
        with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
            fresh = Path(folder, path.name)
            yield fresh
            self._require_ours(path, _start_alike(path, fresh))
            if fresh.stat().st_size > path.stat().st_size:
                fresh.replace(path)

    def _require_ours(self, path: Path, is_ours: bool) -> None:
        require(is_ours, f"{path} differs from {self.name}'s own file, and a download would replace it: move it away")

    def _download(self, name: str, path: Path) -> None:
        with self.downloading():
            if not path.is_file():
                download(f"{self.url}/{name}", path, sha256=lambda: self._published_sums().get(name))

    def _published_sums(self) -> dict[str, str]:
        with _SUMS_LOCK:
            if self._sums is None:
                path = self._ours / _SUMS
                if not path.is_file():
                    try:
                        download(f"{self.url}/{_SUMS}", path)
                    except DownloadError as error:
                        if error.status not in (403, 404):
                            raise
                        write_text(path, "")  # a mirror may have none
                lines = (line.split(None, 1) for line in path.read_text(encoding="latin-1").splitlines())
                self._sums = {line[1].lstrip("*").removeprefix("./"): line[0] for line in lines if len(line) == 2}
        return self._sums

    def _path(self, name: str) -> Path:
        is_inside = not name.startswith("/") and ".." not in name.split("/") and not re.search(r"[\\:]", name)
        require(is_inside, f"{name!r} lies outside {self.name}")
        return self.folder / name

    @contextmanager
    def downloading(self) -> Iterator[None]:
        """Marks the folder as our cache, and keeps parallel jobs from fetching the same file."""
        if self._is_downloading:  # in one of this job's own threads
            yield
            return
        fix = f"put a copy of {self.name} in {self.folder}, or point data_root= at a folder that holds one"
        try:
            self._ours.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise EcgdlError(f"cannot download into {self.folder} ({error.strerror}): {fix}") from error
        try:
            with FileLock(self._ours / "lock"):
                self._is_downloading = True
                yield
        except DownloadError as error:
            if not any(self.folder.rglob("*.hea")):  # nothing came, so a copy that the user puts here is theirs
                shutil.rmtree(self._ours, ignore_errors=True)
            raise EcgdlError(f"{error}. Try again later, or {fix}") from error
        finally:
            self._is_downloading = False


def _start_alike(one: Path, other: Path) -> bool:
    """Whether the longer of two files starts with all the bytes of the shorter."""
    shorter, longer = sorted([one, other], key=lambda path: path.stat().st_size)
    with shorter.open("rb") as short_file, longer.open("rb") as long_file:
        while block := short_file.read(1 << 20):
            if long_file.read(len(block)) != block:
                return False
    return True
