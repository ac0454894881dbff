"""Beat, rhythm and wave annotations of WFDB records."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, first_line, require

# The classes of ANSI/AAMI EC57: normal, supraventricular, ventricular, fusion, and paced or unknown.
AAMI = {
    symbol: name
    for name, symbols in {"N": "NLRej", "S": "AaJS", "V": "VE", "F": "F", "Q": "/fQ"}.items()
    for symbol in symbols
}
_LONGEST_NOTE = 200
_WAVES = {"p": "P", "t": "T", **dict.fromkeys(AAMI, "QRS")}

Span = tuple[float, float, str]  # start and end in seconds, and a label


@dataclass(frozen=True)
class Annotations:
    beat_s: np.ndarray
    beat_classes: np.ndarray  # AAMI
    rhythms: list[tuple[str, float, float]]  # name, start and end in seconds

    @property
    def labelled_beats(self) -> tuple[tuple[float, str], ...]:
        """As `Segment.beats` takes them."""
        return tuple(zip(self.beat_s.tolist(), self.beat_classes.tolist(), strict=True))


def _read(path: Path, fs: float | None) -> tuple[Any, np.ndarray]:
    import wfdb  # it brings pandas along, which reading signals does not need

    require(path.is_file(), f"no annotation file {path}")
    try:
        found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
        return found, found.sample / (fs or found.fs)
    except Exception as error:
        raise EcgdlError(f"{path}: cannot be read ({first_line(error)}): copy it and its header again") from error


def read_waves(path: Path) -> list[Span]:
    """The P waves, QRS complexes and T waves that have both brackets, as in `( p )`, in order of time."""
    found, times = _read(path, None)
    marks = found.symbol
    return [
        (float(times[i - 1]), float(times[i + 1]), _WAVES[marks[i]])
        for i in range(1, len(marks) - 1)
        if marks[i] in _WAVES and (marks[i - 1], marks[i + 1]) == ("(", ")")
    ]


def read_annotations(path: Path, fs: float | None = None, duration_s: float = np.inf) -> Annotations:
    """`path` is an annotation file such as 100.atr, with its record's header beside it unless `fs` is given."""
    found, times = _read(path, fs)
    beats = [i for i, symbol in enumerate(found.symbol) if symbol in AAMI]
    changes = [
        (note[1:].strip("\0 "), time) for note, time in zip(found.aux_note, times, strict=True) if note.startswith("(")
    ]
    ends = [time for _, time in changes[1:]] + [duration_s]
    rhythms = [
        (name, float(start), float(min(end, duration_s))) for (name, start), end in zip(changes, ends, strict=False)
    ]
    return Annotations(times[beats], np.array([AAMI[found.symbol[i]] for i in beats]), rhythms)


def annotation_bytes(
    samples: np.ndarray, symbols: list[str], subtypes: list[int], notes: list[str], fs: float
) -> bytes:
    """A WFDB annotation file that states its rate. Its notes are made plain."""
    import wfdb

    texts = [plain_note(note) for note in notes]
    with tempfile.TemporaryDirectory() as folder:  # wfdb takes few names
        wfdb.wrann("found", "ann", samples, symbols, np.array(subtypes), aux_note=texts, fs=fs, write_dir=folder)
        return Path(folder, "found.ann").read_bytes()


def plain_note(note: str) -> str:
    return " ".join(note.split()).encode("ascii", "backslashreplace").decode()[:_LONGEST_NOTE]
