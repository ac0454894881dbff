"""The PhysioNet/CinC Challenge 2017 (Clifford et al.): short single-lead recordings from one kind of recorder."""

import csv
import zipfile
from pathlib import Path, PurePosixPath

from ecgdl.data.database import Database, Segment
from ecgdl.errors import EcgdlError, require, require_choice
from ecgdl.files import atomic
from ecgdl.progress import track
from ecgdl.records.physionet import PhysioNet

CLASSES = ("N", "A", "O", "~")  # normal, atrial fibrillation, other rhythm, too noisy
_RECORDS = 8528


def _unpack(source: PhysioNet) -> None:
    """Unpacks the records that are not there yet. Each is written atomically, so one that is there is whole."""
    archive = source.file("training2017.zip")
    done = source.folder / ".ecgdl/unpacked"
    with source.downloading():
        if done.exists():
            return
        try:
            with zipfile.ZipFile(archive) as packed:
                for member in track(packed.namelist(), "Unpacking challenge-2017"):
                    target = source.folder / "training2017" / PurePosixPath(member).name
                    if target.suffix in (".hea", ".mat") and not target.exists():
                        with atomic(target) as scratch:
                            scratch.write_bytes(packed.read(member))
        except zipfile.BadZipFile as error:
            raise EcgdlError(f"{archive} is damaged: delete it, and it is downloaded again") from error
        done.touch()


def _label_file(source: PhysioNet) -> Path:
    """The final labels if they are there, and those of the training set before those of the validation set."""
    for name in "REFERENCE-v3.csv", "REFERENCE.csv":
        if found := list(source.folder.glob(f"**/{name}")):
            return min(found, key=lambda path: "valid" in path.parent.name)
    raise EcgdlError(f"{source.folder} has no labels: get REFERENCE-v3.csv from {source.url}/")


def database(root: str | None = None, classes: list[str] | None = None) -> Database:
    """The records with the final labels, REFERENCE-v3.csv, unless a local copy has only REFERENCE.csv.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        classes: Those to keep, of N, A, O and ~; None for all four.
    """
    classes = [str(name) for name in classes or CLASSES]
    for name in classes:
        require_choice("class", name, CLASSES)
    source = PhysioNet(root, "challenge-2017")
    if not source.is_local:
        source.file("REFERENCE-v3.csv")
        _unpack(source)
    has_only_zip = (source.folder / "training2017.zip").is_file() and not any(source.folder.glob("training*/**/A*.hea"))
    require(not has_only_zip, f"unpack training2017.zip in {source.folder}: your own copy is never written to")
    label_file = _label_file(source)
    headers = {path.stem: path for path in sorted(source.folder.rglob("A*.hea"))}
    segments = []
    n_present = 0
    for row in csv.reader(label_file.read_text(encoding="utf-8").splitlines()):
        name = PurePosixPath(row[0]).name if row else ""
        if name not in headers:
            continue
        n_present += 1
        if row[1] in classes:
            part = "train" if int(name[1:]) % 4 else "test"
            segments.append(Segment(name, name, row[1], headers[name], max_windows=1, part=part))

    notes = [
        "challenge-2017 names no subjects: each record counts as another person. Its own test set is not public, so "
        "split=official tests the records whose number 4 divides.",
        *source.coverage(n_present, _RECORDS),
    ]
    if label_file.name != "REFERENCE-v3.csv":
        notes.append(
            f"challenge-2017: these are the older labels of {label_file.name}. Published results use the final ones: "
            f"put REFERENCE-v3.csv from {source.url}/ into {source.name}/."
        )
    f1_means = {"challenge_f1": ["N", "A", "O"]} if set(classes) == set(CLASSES) else {}
    return Database("challenge-2017", classes, segments, notes, f1_means=f1_means)
