"""Beat and rhythm annotations of WFDB records."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgdl.errors import EcgdlError, first_line, require

# The classes of ANSI/AAMI EC57: normal, supraventricular, ventricular, fusion, and paced or unknown.
AAMI = {
    symbol: name
    for name, symbols in {"N": "NLRej", "S": "AaJS", "V": "VE", "F": "F", "Q": "/fQ"}.items()
    for symbol in symbols
}


@dataclass(frozen=True)
class Annotations:
    beat_s: np.ndarray
    beat_classes: np.ndarray  # AAMI
    rhythms: list[tuple[str, float, float]]  # name, start and end in seconds

    @property
    def labelled_beats(self) -> tuple[tuple[float, str], ...]:
        """As `Segment.beats` takes them."""
        return tuple(zip(self.beat_s.tolist(), self.beat_classes.tolist(), strict=True))


def read_annotations(path: Path, fs: float | None = None, duration_s: float = np.inf) -> Annotations:
    """`path` is an annotation file such as 100.atr, with its record's header beside it unless `fs` is given."""
    import wfdb  # it brings pandas along, which reading signals does not need

    require(path.is_file(), f"no annotation file {path}")
    try:
        found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
        times = found.sample / (fs or found.fs)
    except Exception as error:
        raise EcgdlError(f"{path}: cannot be read ({first_line(error)}): copy it and its header again") from error
    beats = [i for i, symbol in enumerate(found.symbol) if symbol in AAMI]
    changes = [
        (note[1:].strip("\0 "), time) for note, time in zip(found.aux_note, times, strict=True) if note.startswith("(")
    ]
    ends = [time for _, time in changes[1:]] + [duration_s]
    rhythms = [
        (name, float(start), float(min(end, duration_s))) for (name, start), end in zip(changes, ends, strict=False)
    ]
    return Annotations(times[beats], np.array([AAMI[found.symbol[i]] for i in beats]), rhythms)
