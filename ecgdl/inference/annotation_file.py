"""What a model has found in a recording, as a WFDB annotation file."""

from pathlib import Path

import numpy as np

from ecgdl.files import atomic, require_replaceable
from ecgdl.inference.outputs.base import Mark, Output, Result
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span, annotation_bytes

_RATE_NOTE = b"## time resolution"


def _refusal_marks(refused: list[Span]) -> list[Mark]:
    marks = []
    for start_s, end_s, reason in refused:
        if reason == VF:
            marks += [Mark(start_s, "["), Mark(end_s, "]")]
        else:
            marks += [Mark(start_s, "~", subtype=-1), Mark(end_s, "~")]
    return marks


def _is_from_a_model(path: Path) -> bool:
    """Ours state their rate in their first note."""
    with path.open("rb") as file:
        return _RATE_NOTE in file.read(64)


def write_annotations(path: Path, output: Output, result: Result, fs: float, force: bool = False) -> None:
    """Writes a result's marks, and those of the stretches that were refused.

    Args:
        path: The file.
        output: The model's.
        result: What it has found.
        fs: The recording's own rate in Hz. It is stored too, so the file can be read without a header.
        force: Replace a file that no model wrote.
    """
    require_replaceable(path, _is_from_a_model, force)
    marks = sorted(output.marks(result) + _refusal_marks(result.refused), key=lambda mark: mark.time_s)
    if not marks:
        marks = [Mark(result.span_s[1], '"', "nothing was found")]
    last = max(round(result.span_s[1] * fs) - 1, 0)
    samples = np.round(np.array([mark.time_s for mark in marks]) * fs).astype(np.int64).clip(0, last)
    content = annotation_bytes(
        samples,
        symbols=[mark.symbol for mark in marks],
        subtypes=[mark.subtype for mark in marks],
        notes=[mark.note for mark in marks],
        fs=fs,
    )
    with atomic(path) as scratch:
        scratch.write_bytes(content)
