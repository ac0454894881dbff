"""The tables of docs/fitness.md. Run as a module, it fits the weights of `ecgdl.analysis.arm_swap` and prints them.

`$ECGDL_DATA` must have the folders `challenge-2011` (set A), `ptb-xl`, `ecg-arrhythmia` and `ludb`.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from benchmarks.pages import publish
from benchmarks.runs import Runs
from benchmarks.wild import headers
from ecgdl.analysis.arm_swap import FEWEST_BEATS, WEIGHTS, lead_one_shapes
from ecgdl.analysis.fitness import judge
from ecgdl.analysis.reading import Reading, read_once
from ecgdl.records.physionet_layout import root_folder

_UNACCEPTABLE_SHARE = 0.23  # in the whole of set A
_SWAPPED_ORDER = [0, 2, 1, 4, 3, *range(5, 12)]
_SNOMED_RIGHT_AXIS = "47665007"
_SNOMED_FIBRILLATION = "164889003"

Case = tuple[Path, bool, bool]  # a record, whether it has a right axis, and whether atrial fibrillation


def _of(hits: pd.Series) -> str:
    return f"{hits.sum()} of {len(hits)} ({hits.mean():.1%})"


def fit_to_read(_: Runs) -> None:
    """Challenge 2011, by the half that the rule was chosen on and by the other."""
    records = headers("challenge-2011")
    verdicts = []
    for label in "acceptable", "unacceptable":
        names = (records[0].parent / f"RECORDS-{label}").read_text(encoding="ascii").split()
        for header in records:
            if header.stem in names:
                is_right = judge(read_once(header)).acceptable == (label == "acceptable")
                verdicts.append({"is_odd": int(header.stem) % 2, "label": label, "is_right": is_right})

    rows = []
    for is_odd, half in pd.DataFrame(verdicts).groupby("is_odd"):
        passed = half.is_right[half.label == "acceptable"]
        refused = half.is_right[half.label == "unacceptable"]
        accuracy = (1 - _UNACCEPTABLE_SHARE) * passed.mean() + _UNACCEPTABLE_SHARE * refused.mean()
        title = "odd: held out" if is_odd else "even: the rule was chosen on them"
        rows.append([title, _of(passed), _of(refused), accuracy])
    publish("fit to read", ["record numbers", "acceptable, and passed", "unacceptable, and refused", "accuracy"], rows)


def _ptbxl(*folds: int) -> Iterator[Case]:
    folder = root_folder(None) / "ptb-xl"
    table = pd.read_csv(folder / "ptbxl_database.csv")
    for row in table[table.strat_fold.isin(folds)].itertuples():
        yield folder / f"{row.filename_lr}.hea", row.heart_axis in ("RAD", "ARAD"), "'AFIB'" in row.scp_codes


def _chapman() -> Iterator[Case]:
    for header in headers("ecg-arrhythmia"):
        text = header.read_text(encoding="utf-8")
        yield header, _SNOMED_RIGHT_AXIS in text, _SNOMED_FIBRILLATION in text


def _ludb() -> Iterator[Case]:
    for header in headers("ludb"):
        text = header.read_text(encoding="utf-8").lower()
        yield header, "right axis deviation" in text, "atrial fibrillation" in text


def _with_swapped_arms(reading: Reading) -> Reading:
    """Lead I inverted, II and III exchanged, and aVR and aVL too. The beats and each lead's verdicts are kept."""
    record = reading.stream.load()
    signal = record.signal[_SWAPPED_ORDER]
    signal[0] *= -1
    stream = replace(record, signal=signal).stream()
    return replace(reading, stream=stream, screening=reading.screening.of_leads(_SWAPPED_ORDER))


def _judged(cases: Iterator[Case]) -> pd.DataFrame:
    rows = []
    for header, has_right_axis, has_fibrillation in cases:
        reading = read_once(header)
        fitness = judge(reading)
        row = {
            "has_right_axis": has_right_axis,
            "has_fibrillation": has_fibrillation,
            "is_unfit": not fitness.acceptable,
            "has_bad_lead": bool(fitness.bad_leads),
            "is_false_alarm": fitness.arms_swapped,
            "is_swap_found": judge(_with_swapped_arms(reading)).arms_swapped,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def hospital_fitness(_: Runs) -> None:
    """Hospitals' ECGs as they are, all taken to be fit and rightly wired, and with their arms swapped."""
    chosen_on = _judged(_ptbxl(9))
    quality = [["PTB-XL, fold 9", _of(chosen_on.is_unfit), _of(chosen_on.has_bad_lead)]]
    swaps = []
    for title, cases in ("PTB-XL, fold 10", _ptbxl(10)), ("Chapman", _chapman()), ("LUDB", _ludb()):
        table = _judged(cases)
        quality.append([title, _of(table.is_unfit), _of(table.has_bad_lead)])
        alarms = table.is_false_alarm
        groups = [alarms, alarms[table.has_right_axis], alarms[table.has_fibrillation]]
        swaps.append([title, _of(table.is_swap_found), *map(_of, groups)])
    publish("hospital fitness", ["", "called unfit", "with a bad lead"], quality)
    publish("swapped arms", ["", "swaps found", "false alarms", "with a right axis", "in fibrillation"], swaps)


def arm_weights() -> np.ndarray:
    """Fits on PTB-XL's fold 9, and on the hard cases of folds 1 to 8: right axes and fibrillation."""
    hard = [case for case in _ptbxl(*range(1, 9)) if any(case[1:])]
    shapes = []
    for header, *_ in [*_ptbxl(9), *hard]:
        reading = read_once(header, leads=["I", "aVF", "V6"])
        if len(reading.beats_s) >= FEWEST_BEATS:
            shapes.append(lead_one_shapes(reading.stream, reading.span_s, reading.beats_s).ravel())
    as_recorded = np.array(shapes)
    is_swapped = np.repeat([False, True], len(as_recorded))
    model = LogisticRegression(fit_intercept=False).fit(np.r_[as_recorded, -as_recorded], is_swapped)
    return model.coef_.reshape(WEIGHTS.shape)


TABLES = [fit_to_read, hospital_fitness]

if __name__ == "__main__":
    print(arm_weights().round(1))
