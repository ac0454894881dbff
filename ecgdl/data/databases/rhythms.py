"""Fibrillation against every other rhythm, ectopy included, from the rhythm annotations of long recordings."""

from functools import partial
from pathlib import Path

import numpy as np

from ecgdl.aliases import old_names
from ecgdl.code_digest import digest, file_digest, package_digest
from ecgdl.data.cache import cached
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import mitdb
from ecgdl.data.spans import UNKNOWN
from ecgdl.progress import track
from ecgdl.records.annotations import Annotations, Span, read_annotations
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.record import no_signal

CLASSES = ["other", "AF"]
_RECORDS = {"afdb": 25, "ltafdb": 84}


def _spans(annotations: Annotations, flutter: str) -> tuple[Span, ...]:
    """The rhythms as AF or other, and flutter under the given label."""
    labels = {"AFIB": "AF", "AFL": flutter}
    return tuple((start, end, labels.get(rhythm, "other")) for rhythm, start, end in annotations.rhythms)


def mitdb_rhythms(root: str | None = None) -> Database:
    """All 48 records of mitdb with their signals. Flutter is not scored."""
    source = PhysioNet(root, "mitdb")
    names = source.records()
    source.fetch_records(names, annotations=True)
    segments = []
    for name in names:
        path, _ = source.record(name)
        spans = _spans(source.annotations(name), flutter=UNKNOWN)
        segments.append(Segment(mitdb.subject_of(name), name, "", path, spans=spans))
    return Database("mitdb rhythms", CLASSES, segments, source.coverage(len(names), len(mitdb.RECORDS)))


def _store_annotations(target: Path, header: Path, rhythm_file: Path, beat_file: Path) -> None:
    fs = read_header(header).fs
    beats = read_annotations(beat_file, fs)
    rhythms = beats if rhythm_file == beat_file else read_annotations(rhythm_file, fs)
    spans = _spans(rhythms, flutter="other")
    edges_s = np.array([span[:2] for span in spans]).clip(max=beats.beat_s[-1])
    np.savez(target, beats=beats.beat_s, edges=edges_s, labels=[label for *_, label in spans])


def _stored_segment(stored: Path, folder: str, name: str) -> Segment:
    with np.load(stored) as arrays:
        beats_s = arrays["beats"]
        edges_s = arrays["edges"].tolist()
        labels = arrays["labels"].tolist()
    spans = tuple((start, end, label) for (start, end), label in zip(edges_s, labels, strict=True))
    record = f"{folder}/{name}"
    return Segment(record, record, "", partial(no_signal, name, beats_s[-1]), spans=spans, beats_s=beats_s)


def beat_times(root: str | None, folder: str, beats_from: str) -> tuple[list[Segment], list[str]]:
    """A segment of beat times and rhythms for each record, and notes. Only annotations are read, and downloaded.

    Args:
        root: `data_root`.
        folder: The database: afdb or ltafdb.
        beats_from: The ending of the annotation files that have its beats.
    """
    source = PhysioNet(root, folder)
    names = source.records()
    source.fetch_headers(names)
    source.fetch_files([f"{name}.{ending}" for name in names for ending in ("atr", beats_from)])
    files = [(source.header(name), source.file(f"{name}.atr"), source.file(f"{name}.{beats_from}")) for name in names]

    def fill(target: Path) -> None:  # wfdb takes most of a second for a day's annotations
        for number, (header, rhythm_file, beat_file) in enumerate(track(files, f"Reading {folder}")):
            _store_annotations(target / f"{number}.npz", header, rhythm_file, beat_file)

    key = "beat times", digest(files), package_digest("records"), file_digest(Path(__file__))
    stored = cached("features", key, fill, folder)
    segments = [_stored_segment(stored / f"{number}.npz", folder, name) for number, name in enumerate(names)]
    return segments, source.coverage(len(names), _RECORDS[folder])


def afdb_beat_times(root: str | None = None) -> Database:
    """The MIT-BIH AF Database (Moody and Mark) without its signals. Flutter and junctional rhythm count as other."""
    segments, notes = beat_times(root, "afdb", beats_from="qrs")
    return Database("afdb beat times", CLASSES, segments, ["The beats of afdb are not audited.", *notes])


__getattr__ = old_names(__name__)
