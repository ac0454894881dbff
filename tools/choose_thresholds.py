"""Chooses the thresholds of the findings on PTB-XL's fold 9, and writes them beside the shipped twelve_lead.

    python -m tools.choose_thresholds

Run it again when twelve_lead, af, beats or waves is retrained. `$ECGDL_DATA` must hold the whole of PTB-XL.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ecgdl.analysis.evidence import Evidence, gather
from ecgdl.analysis.fitness import judge
from ecgdl.analysis.reading import read_once
from ecgdl.analysis.resting import THRESHOLDS, decide
from ecgdl.analysis.rhythm import fibrillation_score, supraventricular_score, ventricular_score
from ecgdl.analysis.statements import STATEMENTS, statement_score
from ecgdl.data.databases import ptbxl
from ecgdl.errors import require
from ecgdl.files import write_text
from ecgdl.progress import track
from ecgdl.records.physionet import PhysioNet

LEAST_PRECISION = 0.6
LEAST_PRECISION_OF_NORMAL = 0.9
LEAST_SENSITIVITY = 0.25
FEWEST_HITS = 4
_GRID = np.arange(20, 96) / 100
_NEAR_BEST = 0.01  # of F1
_NEVER = 2.0
_ALWAYS = 1e-6
# More than half of the extra atrial beats that the reports name have no statement.
_IN_REPORTS = {
    "PAC": r"supraventrikul\S* extrasys|\bsves\b|premature atrial|atrial premature|vorhofs-es",
    "PVC": r"(?<!supra)ventrikul\S* extrasys|\bves\b|premature ventric|ventricular premature",
}
# In the order in which they are chosen: each on the records in which those before it leave room for it.
_SCORES: dict[str, Callable[[Evidence], float]] = {
    "PACE": lambda evidence: evidence.probability("PACE"),
    "AFIB": fibrillation_score,
    "PVC": ventricular_score,
    "PAC": supraventricular_score,
    "SARRH": lambda evidence: evidence.probability("SARRH"),
    **{code: partial(statement_score, code) for code in STATEMENTS},
}
_NEEDED = ("PACE", "AFIB", "PVC", "PAC")


@dataclass(frozen=True)
class Case:
    """A record's evidence and its cardiologists' statements."""

    evidence: Evidence
    labels: set[str]
    is_validation: bool


def load_cases() -> list[Case]:
    """Fold 9, and the flutter of folds 1 to 8, of which fold 9 has too little."""
    table = pd.read_csv(PhysioNet(None, "ptb-xl", "1.0.3").file("ptbxl_database.csv"), index_col="filename_lr")
    segments = ptbxl.database(labels="all").segments
    chosen = [each for each in segments if each.part == "val" or (each.part == "train" and "AFLT" in each.labels)]
    cases = []
    for segment in track(chosen, "Reading PTB-XL"):
        report = str(table["report"][segment.record])
        reported = {code for code, pattern in _IN_REPORTS.items() if re.search(pattern, report)}
        reading = read_once(segment.open())
        cases.append(Case(gather(reading, judge(reading)), {*segment.labels, *reported}, segment.part == "val"))
    return cases


def middle_of_best(merits: np.ndarray) -> float:
    """The middle one of the thresholds that are nearly the best; the very best would follow single records."""
    near = _GRID[merits >= merits.max() - _NEAR_BEST]
    return float(near[len(near) // 2])


def best_threshold(scores: np.ndarray, is_true: np.ndarray, least_precision: float) -> float | None:
    """The threshold with the best F1 among those that are precise enough; None if none of them finds enough."""
    is_shown = scores >= _GRID[:, None]
    hits = (is_shown & is_true).sum(1)
    shown = is_shown.sum(1)
    is_useful = (hits >= least_precision * shown) & (hits >= max(FEWEST_HITS, LEAST_SENSITIVITY * is_true.sum()))
    if not is_useful.any():
        return None
    return middle_of_best(np.where(is_useful, 2 * hits / (shown + is_true.sum()), -1))


def flutter_threshold(cases: list[Case]) -> float:
    """The regularity that best tells flutter from fibrillation if both count alike, since their shares differ by place.

    No network has a part in it, so the training folds can serve.
    """
    flutter = np.array([case.evidence.atrial.regularity for case in cases if "AFLT" in case.labels])
    others = [case for case in cases if "AFIB" in case.labels and "AFLT" not in case.labels]
    fibrillation = np.array([case.evidence.atrial.regularity for case in others])
    return middle_of_best(((flutter >= _GRID[:, None]).mean(1) + (fibrillation < _GRID[:, None]).mean(1)) / 2)


def choose(cases: list[Case]) -> dict[str, float]:
    """The threshold of each finding that can be given with useful precision."""
    thresholds = {**dict.fromkeys(_NEEDED, _NEVER), "AFLT": flutter_threshold(cases)}
    validation = [case for case in cases if case.is_validation]
    for code, score in _SCORES.items():
        lowest = thresholds | {code: _ALWAYS}
        possible = [case for case in validation if code in {found.code for found in decide(case.evidence, lowest)[1]}]
        scores = np.array([score(case.evidence) for case in possible])
        is_true = np.array([code in case.labels for case in possible], bool)
        threshold = best_threshold(scores, is_true, LEAST_PRECISION_OF_NORMAL if code == "NORM" else LEAST_PRECISION)
        if threshold is None:
            require(code not in _NEEDED, f"{code} is not precise enough at any threshold: is all of fold 9 there?")
            print(f"{code}: not shown")
            continue
        thresholds[code] = threshold
        is_shown = scores >= threshold
        hits = (is_shown & is_true).sum()
        print(f"{code}: from {threshold}, {hits} of {is_true.sum()} found, in {is_shown.sum()} shown")
    return thresholds


def write(cases: list[Case]) -> None:
    """Chooses the thresholds, and writes them into the package."""
    about = f"{sum(case.is_validation for case in cases)} records of PTB-XL's fold 9, by tools/choose_thresholds.py"
    write_text(THRESHOLDS, json.dumps({"chosen_on": about, "thresholds": choose(cases)}, indent=2) + "\n")


if __name__ == "__main__":
    write(load_cases())
