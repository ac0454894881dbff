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


def _starts(found: Annotations, folder: str, window_s: float) -> dict[str, list[float]]:
    """Where windows that do not overlap start, by class. A window lies wholly in its rhythm, or around its couplet."""
    starts: dict[str, list[float]] = defaultdict(list)
    odd = found.beat_s[found.beat_classes != "N"]
    for rhythm, begin, end in found.rhythms:
        if label := _RHYTHMS[folder].get(rhythm):
            times = np.arange(begin, end - window_s + 1e-9, window_s)
            clean = np.searchsorted(odd, times - 1) == np.searchsorted(odd, times + window_s + 1)
            starts[label] += (times[clean] if label == "NR" else times).tolist()
    taken = [(a, b) for rhythm, a, b in found.rhythms if rhythm in ("VT", "B", "VFL")]
    for match in re.finditer("(?<=[^V])VV(?=[^V])", "".join(found.beat_classes)):
        start = float(found.beat_s[match.start() : match.end()].mean() - window_s / 2)
        if (
            start >= 0
            and start + window_s <= found.beat_s[-1]
            and not any(a < start + window_s and start < b for a, b in taken)
        ):
            starts["VC"].append(start)
            taken.append((start, start + window_s))
    return starts


def database(window_s: float, root: str | None = None, segments_per_class: int = 192, seed: int = 0) -> Database:
    """The segments of a class are spread over its records as evenly as they allow."""
    require_count("data.segments_per_class", segments_per_class)
    rng = np.random.default_rng(seed)
    notes = ["Fibrillation comes from another database than the rest, recorded at 250 Hz."]
    candidates: dict[str, list[list[tuple[PhysioNet, str, float]]]] = defaultdict(list)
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
        chosen = list(filter(None, chain.from_iterable(zip_longest(*candidates[label]))))[:segments_per_class]
        if len(chosen) < PAPER_SEGMENTS:
            notes.append(f"{label} has too few segments: {len(chosen)}, where the paper has {PAPER_SEGMENTS}.")
        for source, name, start in sorted(chosen, key=lambda item: item[1:]):
            path, subject = source.record(name)[0], mitdb.subject_of(name)
            # A hair longer than a window, so that rounding to samples cannot lose it.
            segments.append(
                Segment(subject, name, label, path, start_s=start, end_s=start + window_s + 0.01, max_windows=1)
            )
    return Database("mitdb and vfdb", list(CLASSES), segments, notes)
