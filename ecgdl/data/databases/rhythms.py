"""Fibrillation against every other rhythm, ectopy included: what the shipped `af` learns from, and is tested on."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ecgdl.code_digest import digest
from ecgdl.data.cache import cached
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import challenge2017, mitdb, ptbxl
from ecgdl.data.spans import UNKNOWN
from ecgdl.progress import track
from ecgdl.records.annotations import Annotations, Span, read_annotations
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.record import no_signal

CLASSES = ["other", "AF"]
_RECORDS = {"afdb": 25, "ltafdb": 84}
_IRREGULAR = {"PAC", "PVC", "BIGU", "TRIGU", "SARRH", "SVARR", "PRC(S)", "2AVB", "SVTAC", "PSVT"}
_DOUBTFUL = {"AFLT", "PACE"}


def _spans(annotations: Annotations, flutter: str) -> tuple[Span, ...]:
    labels = {"AFIB": "AF", "AFL": flutter}
    return tuple((start, end, labels.get(rhythm, "other")) for rhythm, start, end in annotations.rhythms)


def mitdb_rhythms(root: str | None = None) -> Database:
    """All 48 records with their signals. Flutter is not scored."""
    source = PhysioNet(root, "mitdb")
    names = source.records()
    source.fetch_records(names, annotations=True)
    segments = [
        Segment(
            mitdb.subject_of(name), name, "", source.record(name)[0], spans=_spans(source.annotations(name), UNKNOWN)
        )
        for name in names
    ]
    return Database("mitdb rhythms", CLASSES, segments, source.coverage(len(names), len(mitdb.RECORDS)))


def _beat_times(root: str | None, folder: str, beats_from: str) -> tuple[list[Segment], list[str]]:
    """Only annotations are read, and downloaded."""
    source = PhysioNet(root, folder)
    names = source.records()
    source.fetch_headers(names)
    files = [[f"{name}.{ending}" for ending in ("atr", beats_from)] for name in names]
    source.fetch_files([file for pair in files for file in pair])
    paths = [[source.file(file) for file in pair] for pair in files]

    def fill(target: Path) -> None:  # wfdb takes most of a second for a day's annotations
        for number, (rhythms, beats) in enumerate(track(paths, f"Reading {folder}")):
            fs = read_header(source.header(names[number])).fs
            found = read_annotations(beats, fs)
            spans = _spans(found if rhythms == beats else read_annotations(rhythms, fs), "other")
            edges_s = np.array([span[:2] for span in spans]).clip(max=found.beat_s[-1])
            np.savez(target / f"{number}.npz", beats=found.beat_s, edges=edges_s, labels=[span[2] for span in spans])

    stored, segments = cached("features", ("beat times", digest(paths)), fill, folder), []
    for number, name in enumerate(names):
        with np.load(stored / f"{number}.npz") as arrays:
            beats_s, edges_s, labels = arrays["beats"], arrays["edges"].tolist(), arrays["labels"].tolist()
        spans = tuple((start, end, label) for (start, end), label in zip(edges_s, labels, strict=True))
        record, empty = f"{folder}/{name}", partial(no_signal, name, beats_s[-1])
        segments.append(Segment(record, record, "", empty, spans=spans, beats_s=beats_s))
    return segments, source.coverage(len(names), _RECORDS[folder])


def afdb_beat_times(root: str | None = None) -> Database:
    """The MIT-BIH AF Database (Moody and Mark) without its signals. Flutter and junctional rhythm count as other."""
    segments, notes = _beat_times(root, "afdb", "qrs")
    return Database("afdb beat times", CLASSES, segments, ["The beats of afdb are not audited.", *notes])


def _thinned(segment: Segment, count: int, window_s: float, rng: np.random.Generator) -> Segment:
    """Keeps the labels of about `count` windows, above all of those that are irregular without AF, or near a change."""
    assert segment.beats_s is not None
    beats_s, n_windows = segment.beats_s, int(segment.beats_s[-1] // window_s)
    jumps = np.abs(np.diff(np.log(np.diff(beats_s).clip(0.1)))) > 0.1
    unrest = np.bincount((beats_s[2:] // window_s).astype(int), jumps, n_windows + 1)[:n_windows]
    is_af = np.zeros(n_windows, bool)
    for start, end, label in segment.spans:
        is_af[round(start / window_s) : round(end / window_s)] = label == "AF"
    near_change = np.convolve(np.diff(is_af, prepend=is_af[0]), np.ones(7), "same") > 0
    weights = np.where(is_af, 2.0, 1 + unrest.clip(max=8)) + 8 * near_change
    dropped = np.flatnonzero(rng.random(n_windows) > count * weights / weights.sum())
    masks = [((k + 0.4) * window_s, (k + 0.6) * window_s, UNKNOWN) for k in dropped.tolist()]
    return replace(segment, spans=(*segment.spans, *masks))


def _resting(root: str | None, ordinary: int, rng: np.random.Generator) -> list[Segment]:
    source = [s for s in ptbxl.database(root, labels="statements").segments if not _DOUBTFUL & set(s.labels)]
    hard = [s for s in source if "AFIB" in s.labels or _IRREGULAR & set(s.labels)]
    rest = [s for s in source if "AFIB" not in s.labels and not _IRREGULAR & set(s.labels)]
    segments = []
    for number, segment in enumerate(hard + [rest[i] for i in rng.permutation(len(rest))[:ordinary]]):
        label = "AF" if "AFIB" in segment.labels else "other"
        count = 10 if label == "AF" else 5 if number < len(hard) else 1
        for lead in rng.choice(12, count, replace=False).tolist():
            about = {"source": "ptb-xl"}
            segments.append(replace(segment, label=label, channels=(lead,), attributes=about))
    return segments


def database(
    window_s: float, root: str | None = None, per_day: int = 900, ordinary: int = 7000, seed: int = 0
) -> Database:
    """The beat times of ltafdb (Petrutiu et al.), Challenge 2017, and single leads of PTB-XL.

    Args:
        per_day: The windows of each ltafdb record.
        ordinary: The PTB-XL records with a regular rhythm, beside all with an irregular one.
    """
    rng = np.random.default_rng(seed)
    days, notes = _beat_times(root, "ltafdb", "atr")
    segments = []
    for number, day in enumerate(days):
        part = {0: "test", 4: "val"}.get(number % 8, "train")
        segments.append(replace(_thinned(day, per_day, window_s, rng), part=part, attributes={"source": "ltafdb"}))
    for segment in challenge2017.database(root, ["N", "A", "O"]).segments:
        label, most = {"A": ("AF", None), "O": ("other", 3), "N": ("other", 1)}[segment.label]
        about = {"source": "challenge-2017"}
        segments.append(replace(segment, label=label, max_windows=most, attributes=about))
    return Database("rhythms", CLASSES, segments + _resting(root, ordinary, rng), notes)
