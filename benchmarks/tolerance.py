"""What compression does to the shipped models, and the size of short records of twelve leads."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs
from benchmarks.twelve_lead import TRAVELLING
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import chapman, ludb, mitdb, rhythms
from ecgdl.evaluation import beat_matching, episodes

PRDNS = (2, 5, 10, 20)
TUNED_ON = 12  # Chapman's first records, for the encoder's constants
HOLTER_S = 600


def _compressed(database: Database, prdn: float | None, file_of: Callable[[Segment], Path], cut: bool) -> Database:
    """The database with .ecgz files as its sources. With `cut`, they hold the first minutes of one lead."""
    segments = []
    for segment in database.segments:
        source = segment.open()
        path = file_of(segment)
        if cut:
            lead = segment.channels[0] if segment.channels else 0
            signal = source.read(0, min(source.n_samples, round(HOLTER_S * source.fs)))[lead]
            source = ecgdl.Record(signal, source.fs, leads=[source.leads[lead]], digital=[source.digital[lead]])
        if not path.exists():
            ecgdl.compress(source, path, prdn=prdn, lossless=not prdn)
        segments.append(replace(segment, source=path, channels=None))
    return replace(database, segments=segments)


def _row(prdn: float | None, folder: Path) -> tuple[list[object], list[int]]:
    def decoded(database: Database, name: str) -> Database:
        def file_of(segment: Segment) -> Path:
            return folder / f"{name}{Path(segment.record).name}.ecgz"

        return _compressed(database, prdn, file_of, cut=name != "chapman")

    def metrics(model: str, database: Database) -> dict[str, float]:
        return ecgdl.evaluate(
            model, "report.figures=false", "report.by=[]", data=database, folder=folder / model
        ).metrics

    resting = chapman.database(classes=list(TRAVELLING))
    resting = decoded(resting, "chapman") if prdn else resting
    marked = ludb.marked_waves(None, ["II"])
    marked = decoded(replace(marked, segments=[s for s in marked.segments if s.part == "test"]), "ludb")
    beats = ecgdl.load("beats")
    af = ecgdl.load("af")
    annotated = decoded(mitdb.beats(paced=True), "mitdb")
    confusions = [beats.output.count(beats, segment, "first").confusion for segment in annotated.segments]
    by_beat = beat_matching.score(np.array(confusions), beats.classes)
    with_rhythms = decoded(rhythms.mitdb_rhythms(), "mitdb")
    counts = [af.output.count(af, segment, "first").counts for segment in with_rhythms.segments]
    by_time = episodes.score(np.array(counts))
    row = [prdn or "lossless", metrics("twelve_lead", resting)["auroc"], metrics("waves", marked)["macro_f1"]]
    row += [
        by_time["duration_sensitivity"],
        by_time["duration_specificity"],
        *(by_beat[f"end_to_end_f1_{c}"] for c in "NSV"),
    ]
    return row, [segment.source.stat().st_size for segment in resting.segments]


def tolerance(_: Runs) -> None:
    rows = []
    sizes = []
    for prdn in None, *PRDNS:
        with tempfile.TemporaryDirectory() as folder:
            row, n_bytes = _row(prdn, Path(folder))
        rows.append(row)
        if prdn:
            sizes.append([prdn, np.mean(n_bytes), np.median(n_bytes), np.mean(n_bytes[TUNED_ON:])])
    header = [
        "PRDN",
        "`twelve_lead`: AUROC",
        "`waves`: F1",
        "`af`: sensitivity",
        "specificity",
        "`beats`: F1 of N",
        "S",
        "V",
    ]
    publish("tolerance", header, rows)
    publish("short records", ["PRDN", "mean bytes", "median", "mean of those not tuned on"], sizes)
