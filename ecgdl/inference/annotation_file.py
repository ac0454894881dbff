"""What a model has found in a recording, as a WFDB annotation file."""

import hashlib
import re
from pathlib import Path

import numpy as np

from ecgdl.files import atomic, require_replaceable
from ecgdl.inference.outputs.base import Mark, Output, Result
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span, annotation_bytes

# A comment at time 0 holds a digest of the file, which is taken with this in its place.
_BLANK_SEAL = "ecgdl " + "0" * 16


def _refusal_marks(refused: list[Span]) -> list[Mark]:
    marks = []
    for start_s, end_s, reason in refused:
        if reason == VF:
            marks += [Mark(start_s, "["), Mark(end_s, "]")]
        else:
            marks += [Mark(start_s, "~", subtype=-1), Mark(end_s, "~")]
    return marks


def _sealed(content: bytes) -> bytes:
    digest = hashlib.sha256(content).hexdigest()[:16]
    return content.replace(_BLANK_SEAL.encode(), f"ecgdl {digest}".encode(), 1)


def _is_as_a_model_wrote_it(path: Path) -> bool:
    content = path.read_bytes()
    unsealed, count = re.subn(rb"ecgdl [0-9a-f]{16}", _BLANK_SEAL.encode(), content, count=1)
    return count == 1 and _sealed(unsealed) == content


def write_annotations(path: Path, output: Output, result: Result, fs: float, force: bool = False) -> None:
    """Writes a result's marks, and those of the stretches that were refused.

    Args:
        path: The file.
        output: The model's.
        result: What it has found.
        fs: The recording's own rate in Hz. It is stored too, so the file can be read without a header.
        force: Replace a file that no model wrote, or that was edited since.
    """
    require_replaceable(path, _is_as_a_model_wrote_it, force)
    marks = sorted(output.marks(result) + _refusal_marks(result.refused), key=lambda mark: mark.time_s)
    if not marks:
        marks = [Mark(result.span_s[1], '"', "nothing was found")]
    marks.insert(0, Mark(0, '"', _BLANK_SEAL))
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
        scratch.write_bytes(_sealed(content))
