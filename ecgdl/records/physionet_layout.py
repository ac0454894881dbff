"""Finds a database's folder, however it came from PhysioNet: copied, by `wget -r`, or as its ZIP file unpacked."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from ecgdl.errors import EcgdlError
from ecgdl.files import cache_folder
from ecgdl.records.formats.wfdb_header import read_header

# How the folder in each ZIP file starts. It ends in the version.
_ZIP_NAMES = {
    "afdb": "mit-bih-atrial-fibrillation-database",
    "aftdb": "af-termination-challenge-database",
    "challenge-2017": "af-classification-from-a-short-single-lead-ecg-recording",
    "chfdb": "bidmc-congestive-heart-failure-database",
    "ecg-arrhythmia": "a-large-scale-12-lead-electrocardiogram-database",
    "fantasia": "fantasia-database",
    "ltafdb": "long-term-af-database",
    "ludb": "lobachevsky-university-electrocardiography-database",
    "mitdb": "mit-bih-arrhythmia-database",
    "nsrdb": "mit-bih-normal-sinus-rhythm-database",
    "nstdb": "mit-bih-noise-stress-test-database",
    "ptb-xl": "ptb-xl-a-large-publicly-available-electrocardiography-dataset",
    "ptbdb": "ptb-diagnostic-ecg-database",
    "svdb": "mit-bih-supraventricular-arrhythmia-database",
    "vfdb": "mit-bih-malignant-ventricular-ectopy-database",
}
_VERSIONED = re.compile(r"(.*-)?\d+\.\d+\.\d+")


class _Signature(NamedTuple):
    """What tells a database's records from those of any other."""

    names: str  # a regular expression
    fs: float


# The ZIP files of these unpack to a folder that is only called `files`. Names alone do not tell them: mitdb and
# ltafdb both have a record 100.
_FILES = "files"
_IN_FILES = {
    "afdb": _Signature(r"0\d{4}", 250),
    "chfdb": _Signature(r"chf\d\d", 250),
    "ltafdb": _Signature(r"[0-7]\d|1[0-2]\d|20\d", 128),
}


def default_root() -> Path:
    """The data root if none is given: `$ECGDL_DATA`, or else a folder in the user's cache."""
    return Path(os.environ.get("ECGDL_DATA") or cache_folder() / "physionet")


def root_folder(root: str | Path | None) -> Path:
    """The folder that `data_root` stands for."""
    return default_root() if root is None else Path(str(root)).expanduser()


def records_in_files(folder: Path, name: str) -> list[str]:
    """The records of the database `name` in a folder called `files`, into which several may have been unpacked."""
    if folder.name != _FILES or name not in _IN_FILES:
        return []
    return sorted(header.stem for header in folder.glob("*.hea") if _fits(header, _IN_FILES[name]))


def _fits(header: Path, signature: _Signature) -> bool:
    if not re.fullmatch(signature.names, header.stem):
        return False
    try:
        return read_header(header).fs == signature.fs
    except EcgdlError:  # a damaged header shows nothing
        return False


def _preferred(folders: list[Path], version: str) -> Path | None:
    """The wanted version, or else the latest."""
    return max(folders, key=lambda folder: (folder.name.endswith(version), folder.name), default=None)


def _inner(folder: Path, name: str, version: str) -> Path | None:
    """The next folder on the way down to the records, if `folder` only wraps them."""
    if not folder.is_dir():
        return None
    if any(folder.glob("[!.]*.hea")) and not (folder / ".ecgdl").is_dir():
        return None
    versioned = [path for path in folder.iterdir() if _VERSIONED.fullmatch(path.name) and path.is_dir()]
    if versioned:
        return _preferred(versioned, version)
    for mirrored in folder / "physionet.org/files" / name, folder / name:
        if mirrored.is_dir():
            return mirrored
    if any((folder / _FILES).glob("[!.]*.hea")):  # the folder around it has told which database this is
        return folder / _FILES
    return None


def _copy_elsewhere(root: Path, name: str, version: str) -> Path | None:
    """A copy that is not in `root/name`: an unpacked ZIP file, which may be `root` itself, or a mirror."""
    start = _ZIP_NAMES.get(name, f"{name}-")
    unpacked = [path for path in (root, *root.glob(f"{start}*")) if path.name.startswith(start) and path.is_dir()]
    versioned = [path for path in unpacked if _VERSIONED.fullmatch(path.name)]
    if versioned:
        return _preferred(versioned, version)
    mirrored = root / "physionet.org/files" / name
    if mirrored.is_dir():
        return mirrored
    return next((folder for folder in (root / _FILES, root) if records_in_files(folder, name)), None)


def database_folder(root: Path, name: str, version: str) -> Path:
    """The folder that holds a database's records; `root/name` if there is no copy anywhere."""
    folder = root / name
    is_users = folder.is_dir() and any(folder.iterdir()) and not (folder / ".ecgdl").is_dir()
    if not is_users:
        folder = _copy_elsewhere(root, name, version) or folder
    while inner := _inner(folder, name, version):  # Windows unpacks into a second folder of the same name
        folder = inner
    return folder
