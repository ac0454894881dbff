"""The PhysioNet/CinC Challenge 2017 (Clifford et al.): short single-lead recordings from one kind of recorder."""

import csv
import zipfile
from pathlib import PurePosixPath

from ecgdl.data.database import Database, Segment
from ecgdl.errors import EcgdlError, require, require_choice
from ecgdl.files import atomic
from ecgdl.progress import track
from ecgdl.records.physionet import PhysioNet

CLASSES = ("N", "A", "O", "~")  # normal, atrial fibrillation, other rhythm, too noisy
_RECORDS = 8528


def _unpack(source: PhysioNet) -> None:
    archive, done = source.file("training2017.zip"), source.folder / ".ecgdl/unpacked"
    with source.downloading():
        if done.exists():
            return
        try:
            with zipfile.ZipFile(archive) as packed:
                for member in track(packed.namelist(), "Unpacking challenge-2017"):
                    if (name := PurePosixPath(member).name).endswith((".hea", ".mat")):
                        with atomic(source.folder / "training2017" / name) as scratch:
                            scratch.write_bytes(packed.read(member))
        except zipfile.BadZipFile as error:
            raise EcgdlError(f"{archive} is damaged: delete it, and it is downloaded again") from error
        done.touch()


def database(root: str | None = None, classes: list[str] | None = None) -> Database:
    """With the final labels, REFERENCE-v3.csv, unless a local copy has only REFERENCE.csv."""
    classes = [str(name) for name in classes or CLASSES]
    for name in classes:
        require_choice("class", name, CLASSES)
    source = PhysioNet(root, "challenge-2017")
    if not source.is_local:
        source.file("REFERENCE-v3.csv")
        _unpack(source)
    has_only_zip = (source.folder / "training2017.zip").is_file() and not any(source.folder.glob("training*/**/A*.hea"))
    require(not has_only_zip, f"unpack training2017.zip in {source.folder}: your own copy is never written to")
    tables = [
        path
        for name in ("REFERENCE-v3.csv", "REFERENCE.csv")
        for path in sorted(source.folder.glob(f"**/{name}"), key=lambda p: "valid" in p.parent.name)
    ]
    require(tables, f"{source.folder} has no labels: get REFERENCE-v3.csv from {source.url}/")
    headers = {path.stem: path for path in sorted(source.folder.rglob("A*.hea"))}
    rows = [
        row
        for row in csv.reader(tables[0].read_text(encoding="utf-8").splitlines())
        if row and PurePosixPath(row[0]).name in headers
    ]
    named = [(PurePosixPath(row[0]).name, row[1]) for row in rows]
    segments = [
        Segment(name, name, label, headers[name], max_windows=1, part="train" if int(name[1:]) % 4 else "test")
        for name, label in named
        if label in classes
    ]
    notes = [
        "challenge-2017 names no subjects: each record counts as another person. Its own test set is not public, so "
        "split=official tests the records whose number 4 divides.",
        *source.coverage(len(rows), _RECORDS),
    ]
    if tables[0].name != "REFERENCE-v3.csv":
        notes.append(
            f"challenge-2017: these are the older labels of {tables[0].name}. Published figures use the final ones: "
            f"put REFERENCE-v3.csv from {source.url}/ into {source.name}/."
        )
    score = {"challenge_f1": ["N", "A", "O"]} if set(classes) == set(CLASSES) else {}
    return Database("challenge-2017", classes, segments, notes, f1_means=score)
