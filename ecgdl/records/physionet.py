"""A PhysioNet database on disk: the user's own copy as it is, or our cache, filled as far as needed."""

import logging
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import wfdb
from filelock import FileLock

from ecgdl.errors import EcgdlError, require
from ecgdl.files import cache_folder, write_text
from ecgdl.records.annotations import Annotations, read_annotations
from ecgdl.records.download import DownloadError, download
from ecgdl.records.formats.wfdb_file import BITS_STORED

log = logging.getLogger(__name__)

_EXCERPT = "# ecgdl excerpt"
_MARGIN_S = 2.0  # the resampling filter looks past the last sample that is used


def default_root() -> Path:
    return Path(os.environ.get("ECGDL_DATA") or cache_folder() / "physionet")


class PhysioNet:
    """`root/name`. If it holds records that we did not download, it is never written to and the network is not used."""

    def __init__(self, root: str | Path | None, name: str, version: str = "1.0.0") -> None:
        base = default_root() if root is None else Path(str(root)).expanduser()
        if not base.is_dir() and base != cache_folder() / "physionet":
            raise EcgdlError(f"data_root {base} is not a folder: correct it, or create it to download into it")
        self.name, self.folder = name, base / name
        if (self.folder / version).is_dir():  # as `wget -r` lays it out
            self.folder /= version
        server = os.environ.get("ECGDL_PHYSIONET_URL", "https://physionet.org/files").rstrip("/")
        self.url = f"{server}/{name}/{version}"
        self._ours = self.folder / ".ecgdl"
        self.is_local = not self._ours.is_dir() and any(self.folder.rglob("*.hea"))

    def records(self) -> list[str]:
        """The names of the records that can be had."""
        if not self.is_local:
            return self.file("RECORDS").read_text().split()
        headers = self.folder.rglob("[!.]*.hea")
        names = sorted(path.relative_to(self.folder).with_suffix("").as_posix() for path in headers)
        if (self.folder / "RECORDS").is_file():  # mitdb ships derived records that RECORDS leaves out
            listed = set((self.folder / "RECORDS").read_text().split())
            names = [name for name in names if name in listed] or names
        return names

    def coverage(self, found: int, whole: int) -> list[str]:
        """A line for the output when only a part of the database is there."""
        if found >= whole:
            return []
        return [f"{self.name}: a partial local copy, {found} of {whole} records, is used as it is."]

    def file(self, name: str) -> Path:
        path = self._path(name)
        if not path.is_file():
            require(not self.is_local, f"{path} is missing from your copy of {self.name}: get it from {self.url}/")
            with self.downloading():
                if not path.is_file():
                    download(f"{self.url}/{name}", path)
        return path

    def header(self, record: str) -> Path:
        """A header to read comments from, without fetching any signal."""
        if self.is_local:
            return self.file(f"{record}.hea")
        path = self._path(f".ecgdl/{record}.hea")
        if not path.is_file():
            with self.downloading():
                download(f"{self.url}/{record}.hea", path)
        return path

    def annotations(self, record: str) -> Annotations:
        """The reference annotations, without fetching any signal."""
        header = wfdb.rdheader(str(self.header(record).with_suffix("")))
        return read_annotations(self.file(f"{record}.atr"), header.fs, (header.sig_len or math.inf) / header.fs)

    def record(self, record: str, start_s: float = 0.0, end_s: float | None = None) -> tuple[Path, float]:
        """The header of a record that covers the span, and the time in the original at which that record starts."""
        if self.is_local:
            return self.file(f"{record}.hea"), 0.0
        original = self.header(record)
        header = wfdb.rdheader(str(original.with_suffix("")))
        if not header.sig_len or not set(header.fmt) <= set(BITS_STORED) - {"8"} or any(header.byte_offset):
            for name in set(header.file_name):
                self.file(str(PurePosixPath(record).with_name(name)))
            return self.file(f"{record}.hea"), 0.0
        # Even frame numbers fall on byte boundaries in format 212.
        first = max(0, int((start_s - _MARGIN_S) * header.fs)) // 2 * 2
        last = header.sig_len if end_s is None else 2 * math.ceil((end_s + _MARGIN_S) * header.fs / 2)
        last = min(last, header.sig_len)
        path = self._path(f"{record}_from{first}.hea" if first else f"{record}.hea")
        if _frames(path) < last - first:
            with self.downloading():
                if _frames(path) < last - first:
                    self._fetch(record, original, path, first, last)
        return path, first / header.fs

    def _fetch(self, record: str, original: Path, path: Path, first: int, last: int) -> None:
        log.info("Downloading %s/%s", self.name, record)
        header = wfdb.rdheader(str(original.with_suffix("")))
        text = original.read_text(encoding="latin-1")
        for name in dict.fromkeys(header.file_name):
            channels = [i for i, other in enumerate(header.file_name) if other == name]
            frame_bytes = sum(BITS_STORED[header.fmt[i]] * (header.samps_per_frame[i] or 1) for i in channels) / 8
            local = path.stem + Path(name).suffix if first else name
            url = f"{self.url}/{PurePosixPath(record).with_name(name)}"
            download(url, path.with_name(local), int(first * frame_bytes), math.ceil(last * frame_bytes))
            text = re.sub(rf"(?m)^{re.escape(name)}(?=\s)", local, text)
        if last - first < header.sig_len:
            line = f"{path.stem} {header.n_sig} {header.fs:g} {last - first}"
            text = re.sub(r"(?m)^[^#\s].*", line, text, count=1).rstrip()
            text += f"\n{_EXCERPT}: frames {first} to {last} of {header.sig_len}\n"
        write_text(path, text)  # last, so that a header always has its signal

    def _path(self, name: str) -> Path:
        relative = PurePosixPath(name)
        require(not relative.is_absolute() and ".." not in relative.parts, f"{name!r} lies outside {self.name}")
        return self.folder / relative

    @contextmanager
    def downloading(self) -> Iterator[None]:
        """Marks the folder as our cache, and keeps parallel jobs from fetching the same file."""
        fix = f"put a copy of {self.name} in {self.folder}, or point data_root= at a folder that holds one"
        try:
            self._ours.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise EcgdlError(f"cannot download into {self.folder} ({error.strerror}): {fix}") from error
        try:
            with FileLock(self._ours / "lock"):
                yield
        except DownloadError as error:
            if not any(self.folder.rglob("*.hea")):  # nothing came, so a copy that the user puts here is theirs
                (self._ours / "lock").unlink(missing_ok=True)
                if not any(self._ours.iterdir()):
                    self._ours.rmdir()
            raise EcgdlError(f"{error}. Try again later, or {fix}") from error


def _frames(header: Path) -> int:
    return wfdb.rdheader(str(header.with_suffix(""))).sig_len if header.is_file() else 0
