"""Finds a database's folder, however it came from PhysioNet: copied, by `wget -r`, or as its ZIP file unpacked."""

import os
import re
from pathlib import Path

from ecgdl.files import cache_folder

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


def default_root() -> Path:
    return Path(os.environ.get("ECGDL_DATA") or cache_folder() / "physionet")


def root_folder(root: str | Path | None) -> Path:
    return default_root() if root is None else Path(str(root)).expanduser()


def _preferred(folders: list[Path], version: str) -> Path | None:
    """The wanted version, or else the latest."""
    return max(folders, key=lambda folder: (folder.name.endswith(version), folder.name), default=None)


def _inner(folder: Path, name: str, version: str) -> Path | None:
    if not folder.is_dir() or (any(folder.glob("[!.]*.hea")) and not (folder / ".ecgdl").is_dir()):
        return None
    inside = [path for path in folder.iterdir() if _VERSIONED.fullmatch(path.name) and path.is_dir()]
    mirrored = [path for path in (folder / "physionet.org/files" / name, folder / name) if path.is_dir()]
    return _preferred(inside, version) or next(iter(mirrored), None)


def database_folder(root: Path, name: str, version: str) -> Path:
    """`root/name` if there is no copy anywhere."""
    folder = root / name
    is_users = folder.is_dir() and any(folder.iterdir()) and not (folder / ".ecgdl").is_dir()
    if not is_users:
        start = _ZIP_NAMES.get(name, f"{name}-")
        unpacked = [path for path in (root, *root.glob(f"{start}*")) if path.name.startswith(start) and path.is_dir()]
        mirrored = root / "physionet.org/files" / name
        versioned = [path for path in unpacked if _VERSIONED.fullmatch(path.name)]
        folder = _preferred(versioned, version) or (mirrored if mirrored.is_dir() else folder)
    while inner := _inner(folder, name, version):  # Windows unpacks into a second folder of the same name
        folder = inner
    return folder
