"""Beat, rhythm and wave annotations of WFDB records."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecgdl.errors import EcgdlError, first_line, require, require_choice

# The class of each beat symbol in ANSI/AAMI EC57, as WFDB's bxb has it. A flutter wave, `!`, is no beat.
AAMI = {
    **dict.fromkeys("NLRB", "N"),  # normal, or with a bundle branch block
    **dict.fromkeys("AaJSejn", "S"),  # supraventricular: premature, or an escape
    **dict.fromkeys("VrE", "V"),  # ventricular: premature, or an escape
    "F": "F",  # a fusion of a ventricular and a normal beat
    **dict.fromkeys("/fQ?", "Q"),  # paced or unclassified
}
# De Chazal et al. (2004) count atrial and junctional escape beats as normal, and results on DS1 and DS2 follow them.
CONVENTIONS = {"ec57": AAMI, "de_chazal": AAMI | {"e": "N", "j": "N"}}

_LONGEST_NOTE = 200
_WAVES = {"p": "P", "t": "T", **dict.fromkeys(AAMI, "QRS")}

Span = tuple[float, float, str]  # start and end in seconds, and a label


@dataclass(frozen=True)
class Annotations:
    """The beats and rhythms of one annotation file. Times are in seconds.

    Args:
        beat_s: The time of each beat.
        beat_classes: The class of each beat: N, S, V, F or Q.
        rhythms: The name, start and end of each rhythm.
        beat_symbols: The WFDB symbol of each beat, in one text.
        fibrillation_s: The start and end of each stretch of ventricular flutter or fibrillation, from `[` to `]`.
    """

    beat_s: np.ndarray
    beat_classes: np.ndarray
    rhythms: list[tuple[str, float, float]]
    beat_symbols: str = ""
    fibrillation_s: tuple[tuple[float, float], ...] = ()

    @property
    def labelled_beats(self) -> tuple[tuple[float, str], ...]:
        """The time and class of each beat, as `Segment.beats` takes them."""
        return tuple(zip(self.beat_s.tolist(), self.beat_classes.tolist(), strict=True))

    def by_convention(self, convention: str) -> Self:
        """The same annotations, with the beats in the classes of `ec57` or of `de_chazal`."""
        require_choice("convention", convention, tuple(CONVENTIONS))
        return replace(self, beat_classes=_classes_of(self.beat_symbols, CONVENTIONS[convention]))


def _classes_of(symbols: str, class_of: dict[str, str]) -> np.ndarray:
    return np.array([class_of[symbol] for symbol in symbols], str)


def _read(path: Path, fs: float | None) -> tuple[Any, np.ndarray]:
    """wfdb's annotations, and the time of each in seconds."""
    import wfdb  # it brings pandas along, which reading signals does not need

    require(path.is_file(), f"no annotation file {path}")
    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
        return marks, marks.sample / (fs or marks.fs)
    except Exception as error:
        raise EcgdlError(f"{path}: cannot be read ({first_line(error)}): copy it and its header again") from error


def read_waves(path: Path) -> list[Span]:
    """The P waves, QRS complexes and T waves that have both brackets, as in `( p )`, in order of time."""
    marks, times_s = _read(path, None)
    symbols = marks.symbol
    waves = []
    for i in range(1, len(symbols) - 1):
        if symbols[i] in _WAVES and symbols[i - 1] == "(" and symbols[i + 1] == ")":
            waves.append((float(times_s[i - 1]), float(times_s[i + 1]), _WAVES[symbols[i]]))
    return waves


def _rhythms(notes: list[str], times_s: np.ndarray, duration_s: float) -> list[tuple[str, float, float]]:
    """The rhythms that notes such as `(AFIB` start. Each lasts until the next."""
    changes = [i for i, note in enumerate(notes) if note.startswith("(")]
    ends_s = [*times_s[changes[1:]], duration_s]
    rhythms = []
    for change, end_s in zip(changes, ends_s, strict=False):
        name = notes[change][1:].strip("\0 ")
        rhythms.append((name, float(times_s[change]), float(min(end_s, duration_s))))
    return rhythms


def _fibrillation(symbols: list[str], times_s: np.ndarray, duration_s: float) -> tuple[tuple[float, float], ...]:
    """The stretches from `[` to `]`. One that is never closed lasts to the end."""
    stretches = []
    start_s = None
    for symbol, time_s in zip(symbols, times_s.tolist(), strict=True):
        if symbol == "[" and start_s is None:
            start_s = time_s
        elif symbol == "]" and start_s is not None:
            stretches.append((start_s, time_s))
            start_s = None
    if start_s is not None:
        stretches.append((start_s, duration_s))
    return tuple(stretches)


def read_annotations(path: Path, fs: float | None = None, duration_s: float = np.inf) -> Annotations:
    """Reads a WFDB annotation file. Its beats get the classes of ANSI/AAMI EC57.

    Args:
        path: A file such as 100.atr.
        fs: The record's rate in Hz. Without it, the record's header must lie beside the file.
        duration_s: The record's length, where its last rhythm ends.
    """
    marks, times_s = _read(path, fs)
    beats = [i for i, symbol in enumerate(marks.symbol) if symbol in AAMI]
    beat_symbols = "".join(marks.symbol[i] for i in beats)
    return Annotations(
        beat_s=times_s[beats],
        beat_classes=_classes_of(beat_symbols, AAMI),
        rhythms=_rhythms(marks.aux_note, times_s, duration_s),
        beat_symbols=beat_symbols,
        fibrillation_s=_fibrillation(marks.symbol, times_s, duration_s),
    )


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
    """The note as one short line of ASCII, which every WFDB program can read."""
    return " ".join(note.split()).encode("ascii", "backslashreplace").decode()[:_LONGEST_NOTE]
