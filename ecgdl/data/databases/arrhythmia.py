"""Short segments of the five rhythms of Owis et al., from the annotations of mitdb and vfdb."""

import re
from collections import defaultdict
from itertools import chain, zip_longest

import numpy as np

from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import mitdb
from ecgdl.errors import require_count
from ecgdl.records.annotations import Annotations
from ecgdl.records.physionet import PhysioNet

CLASSES = ("NR", "VC", "VT", "VB", "VF")  # normal; ventricular couplet, tachycardia, bigeminy, fibrillation
PAPER_SEGMENTS = 96
_RHYTHMS = {"mitdb": {"N": "NR", "VT": "VT", "B": "VB"}, "vfdb": {"VF": "VF", "VFIB": "VF"}}
_RECORDS = {"mitdb": 48, "vfdb": 22}


def _couplet_starts(found: Annotations, window_s: float) -> list[float]:
    """Where windows around two ventricular beats start. None overlaps another, or a ventricular rhythm."""
    starts = []
    taken = [(begin, end) for rhythm, begin, end in found.rhythms if rhythm in ("VT", "B", "VFL")]
    for couplet in re.finditer("(?<=[^V])VV(?=[^V])", "".join(found.beat_classes)):
        start = float(found.beat_s[couplet.start() : couplet.end()].mean() - window_s / 2)
        stop = start + window_s
        is_inside = start >= 0 and stop <= found.beat_s[-1]
        overlaps = any(begin < stop and start < end for begin, end in taken)
        if is_inside and not overlaps:
            starts.append(start)
            taken.append((start, stop))
    return starts


def _starts(found: Annotations, folder: str, window_s: float) -> dict[str, list[float]]:
    """Where windows that do not overlap start, by class. A window lies wholly in its rhythm, or around its couplet."""
    starts: dict[str, list[float]] = defaultdict(list)
    ectopic_s = found.beat_s[found.beat_classes != "N"]
    for rhythm, begin, end in found.rhythms:
        if label := _RHYTHMS[folder].get(rhythm):
            times = np.arange(begin, end - window_s + 1e-9, window_s)
            if label == "NR":
                is_clean = np.searchsorted(ectopic_s, times - 1) == np.searchsorted(ectopic_s, times + window_s + 1)
                times = times[is_clean]
            starts[label] += times.tolist()
    if couplets := _couplet_starts(found, window_s):
        starts["VC"] = couplets
    return starts


def database(window_s: float, root: str | None = None, segments_per_class: int = 192, seed: int = 0) -> Database:
    """Segments of the five rhythms. Those of a class are spread over its records as evenly as they allow.

    Args:
        window_s: The length of a segment in seconds.
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        segments_per_class: The most that are taken of a class.
        seed: Decides which of a record's segments are taken.
    """
    require_count("data.segments_per_class", segments_per_class)
    rng = np.random.default_rng(seed)
    notes = ["Fibrillation comes from another database than the rest, recorded at 250 Hz."]
    candidates: dict[str, list[list[tuple[PhysioNet, str, float]]]] = defaultdict(list)  # by class, then by record
    for folder, whole in _RECORDS.items():
        source = PhysioNet(root, folder)
        names = source.records()
        notes += source.coverage(len(names), whole)
        source.fetch_records(names, annotations=True)
        for name in names:
            annotations = source.annotations(name).by_convention("de_chazal")
            for label, starts in _starts(annotations, folder, window_s).items():
                candidates[label].append([(source, name, start) for start in rng.permutation(starts).tolist()])

    segments = []
    for label in CLASSES:
        in_turns = chain.from_iterable(zip_longest(*candidates[label]))
        chosen = [candidate for candidate in in_turns if candidate][:segments_per_class]
        if len(chosen) < PAPER_SEGMENTS:
            notes.append(f"{label} has too few segments: {len(chosen)}, where the paper has {PAPER_SEGMENTS}.")
        for source, name, start_s in sorted(chosen, key=lambda candidate: candidate[1:]):
            path, _ = source.record(name)
            end_s = start_s + window_s + 0.01  # a hair longer than a window, so that rounding cannot lose it
            subject = mitdb.subject_of(name)
            segments.append(Segment(subject, name, label, path, start_s=start_s, end_s=end_s, max_windows=1))
    return Database("mitdb and vfdb", list(CLASSES), segments, notes)
