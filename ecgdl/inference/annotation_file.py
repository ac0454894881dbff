"""What a model has found in a recording, as a WFDB annotation file."""

from pathlib import Path

import numpy as np

from ecgdl.files import atomic
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.prediction import Prediction
from ecgdl.inference.screening import VF
from ecgdl.inference.segmentation import Intervals
from ecgdl.records.annotations import AAMI, annotation_bytes

Mark = tuple[float, str, int, str]  # its time, symbol, subtype and note
_WAVE_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
_RHYTHM_NOTES = {"AF": "AFIB"}


def suffix_for(blueprint: Blueprint) -> str:
    """None of them is that of a database's own annotations."""
    if blueprint.per_sample:
        return ".waves"
    return ".rhythm" if blueprint.windowing.before_s is None else ".beats"


def _marks(result: Prediction | Intervals) -> list[Mark]:
    marks: list[Mark] = []
    names = list(map(str, result.window_predicted))
    if isinstance(result, Intervals):
        for start_s, end_s, name in zip(result.start_s, result.end_s, names, strict=True):
            symbol, note = (_WAVE_SYMBOLS[name], "") if name in _WAVE_SYMBOLS else ('"', name)
            marks += [(start_s, "(", 0, ""), ((start_s + end_s) / 2, symbol, 0, note), (end_s, ")", 0, "")]
    elif result.time_s is not None:
        for time_s, name in zip(result.time_s, names, strict=True):
            marks.append((time_s, name, 0, "") if name in AAMI else (time_s, "Q", 0, name))
    else:
        for start_s, name, before in zip(result.start_s, names, [None, *names], strict=False):
            if name != before:
                marks.append((start_s, "+", 0, f"({_RHYTHM_NOTES.get(name, name)}"))
    for start_s, end_s, reason in result.refused:
        is_vf = reason == VF
        marks += (
            [(start_s, "[", 0, ""), (end_s, "]", 0, "")] if is_vf else [(start_s, "~", -1, ""), (end_s, "~", 0, "")]
        )
    return sorted(marks, key=lambda mark: mark[0]) or [(result.span_s[1], '"', 0, "nothing was found")]


def write_annotations(path: Path, result: Prediction | Intervals, fs: float) -> None:
    """`fs` is the recording's own rate. It is stored too, so the file can be read without a header."""
    times_s, symbols, subtypes, notes = zip(*_marks(result), strict=True)
    samples = np.round(np.array(times_s) * fs).astype(np.int64).clip(0, max(round(result.span_s[1] * fs) - 1, 0))
    with atomic(path) as scratch:
        scratch.write_bytes(annotation_bytes(samples, list(symbols), list(subtypes), list(notes), fs))
