"""The tables of the shipped Holter models outside the lab: dry electrodes, intensive care, alarms and fibrillation.

`$ECGDL_DATA` must have the folders `tele`, `challenge-2014`, `challenge-2015` and `cudb`, of WFDB records. In `tele`,
the annotation `~` with the note `artefact` or `clean` starts each stretch of that kind.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import wfdb
from numpy.lib.stride_tricks import sliding_window_view

import ecgdl
from benchmarks import peers
from benchmarks.pages import publish
from benchmarks.runs import Runs, share
from ecgdl.evaluation.beat_matching import match
from ecgdl.inference import Prediction
from ecgdl.inference.recording import NoWindowError
from ecgdl.records.annotations import Span, read_annotations
from ecgdl.records.physionet_layout import root_folder
from ecgdl.records.resample import bridge

_EDGE_S = 0.5
_ALARM_AT_S = 300
_BEFORE_ALARM_S = 16
_ALARMS = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "ventricular tachycardia",
    "Ventricular_Flutter_Fib": "ventricular fibrillation",
}


def headers(folder: str) -> list[Path]:
    return sorted((root_folder(None) / folder).resolve().rglob("*.hea"))


def artefacts(header: Path) -> list[tuple[float, float]]:
    """The stretches in which nobody has marked beats."""
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    changes = [
        (sample / marks.fs, note)
        for sample, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
        if symbol == "~"
    ]
    ends_s = [time_s for time_s, _ in changes[1:]] + [np.inf]
    return [(start_s, end_s) for (start_s, note), end_s in zip(changes, ends_s, strict=False) if "artefact" in note]


def scored_beats(header: Path, times_s: np.ndarray, duration_s: float) -> np.ndarray:
    """Those outside the artefacts, and away from the ends."""
    is_scored = (times_s > _EDGE_S) & (times_s < duration_s - _EDGE_S)
    for start_s, end_s in artefacts(header):
        is_scored &= (times_s < start_s) | (times_s > end_s)
    return times_s[is_scored]


def beat_counts(header: Path, find: Callable[[ecgdl.Record], np.ndarray]) -> tuple[int, int]:
    """Twice the matched beats, and the annotated and the detected ones together: the top and bottom of the F1."""
    record = ecgdl.read(header)
    true_s = scored_beats(header, read_annotations(header.with_suffix(".atr")).beat_s, record.duration_s)
    found_s = scored_beats(header, find(record), record.duration_s)
    return 2 * int((match(true_s, found_s) >= 0).sum()), len(true_s) + len(found_s)


def predicted_beats(model: ecgdl.inference.Predictor, record: ecgdl.Record, **span: float) -> Prediction | None:
    try:
        return model.predict(record, **span)
    except NoWindowError:
        return None


def _neurokit_beats(record: ecgdl.Record) -> np.ndarray:
    try:
        return peers.neurokit_beats(bridge(record.signal[0]), record.fs)
    except (IndexError, ValueError):  # it finds no complex at all
        return np.empty(0)


def wild_beats(_: Runs) -> None:
    model = ecgdl.load("beats")

    def ours(record: ecgdl.Record) -> np.ndarray:
        result = predicted_beats(model, record, leads=record.leads[0])
        return result.classified_beats()[0] if result else np.empty(0)

    rows = []
    for folder, title in ("tele", "TELE: dry electrodes"), ("challenge-2014", "Challenge 2014: intensive care"):
        records = headers(folder)
        cells = [share([beat_counts(header, find) for header in records], 1, 3) for find in (ours, _neurokit_beats)]
        rows.append([title, len(records), *cells])
    publish("wild beats", ["F1 of the beats", "records", "`predict beats`", "NeuroKit2"], rows)


def is_borne_out(kind: str, beats_s: np.ndarray, refused: list[Span], episodes: list[Span], end_s: float) -> bool:
    """Whether the last 16 s hold what the alarm claims. An interval counts only if nothing in it is refused."""
    first_s = end_s - _BEFORE_ALARM_S
    has_vf = any(label == "VF" and last_s > first_s for _, last_s, label in refused)
    if kind == "Ventricular_Flutter_Fib":
        return has_vf
    if kind == "Ventricular_Tachycardia":
        return has_vf or any(label == "V" and last_s > first_s for _, last_s, label in episodes)

    times_s = beats_s[beats_s >= first_s]
    if kind == "Asystole":
        times_s = np.r_[first_s, times_s, end_s]
    intervals_s = np.diff(times_s)
    for start_s, last_s, _ in refused:
        intervals_s[(times_s[1:] > start_s) & (times_s[:-1] < last_s)] = np.nan
    count = {"Asystole": 1, "Bradycardia": 3, "Tachycardia": 12}[kind]
    if len(intervals_s) < count:
        return False
    means_s = sliding_window_view(intervals_s, count).mean(1)
    if kind == "Tachycardia":
        return bool((means_s < 60 / 130).any())
    return bool((means_s >= (3 if kind == "Asystole" else 60 / 46)).any())


def alarms() -> Iterator[tuple[str, bool, ecgdl.Record]]:
    """The kind of each alarm, whether it was true, and the minute before it."""
    folder = headers("challenge-2015")[0].parent
    for line in (folder / "ALARMS").read_text(encoding="ascii").split():
        name, kind, truth = line.split(",")
        record = ecgdl.read(folder / name)
        minute = record.signal[:, : round(_ALARM_AT_S * record.fs)][:, -round(60 * record.fs) :]
        yield kind, truth == "1", ecgdl.Record(minute, record.fs, record.leads, name)


def wild_alarms(_: Runs) -> None:
    model = ecgdl.load("beats")
    found = []
    for kind, is_true, record in alarms():
        result = predicted_beats(model, record)
        end_s = record.duration_s
        ours = result is not None and is_borne_out(kind, result.time_s, result.refused, result.episodes, end_s)
        found.append((kind, is_true, ours, is_borne_out(kind, _neurokit_beats(record), [], [], end_s)))

    def cell(kinds: list[str], truth: bool, column: int) -> str:
        right = [row[column] == truth for row in found if row[0] in kinds and row[1] == truth]
        return f"{sum(right)} of {len(right)}" + (f" ({np.mean(right):.0%})" if len(kinds) > 1 else "")

    rows = []
    for kind, title in _ALARMS.items():
        by_neurokit = (
            ["", ""] if kind.startswith("Ventricular") else [cell([kind], truth, 3) for truth in (True, False)]
        )
        rows.append([title, cell([kind], True, 2), cell([kind], False, 2), *by_neurokit])
    rows.append(["all", cell(list(_ALARMS), True, 2), cell(list(_ALARMS), False, 2), "", ""])
    header = ["alarm", "true ones borne out", "false ones not", "NeuroKit2's beats: true", "false"]
    publish("wild alarms", header, rows)


TABLES = [wild_beats, wild_alarms]
