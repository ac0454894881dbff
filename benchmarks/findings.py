"""The tables of docs/findings.md: what `ecgdl.analyze` says of resting ECGs, against their cardiologists and a cart.

`$ECGDL_DATA` must have the whole of PTB-XL, `ecg-arrhythmia` and `ludb`. `$ECGDL_CART` is a CSV file of the cart's
measurements from Zheng et al.'s table, with the columns `record`, `VentricularRate`, `QRSDuration`, `QTInterval`,
`QTCorrected`, `RAxis` and `TAxis`; without it that table is left as it is.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs
from ecgdl.analysis.findings import SINUS, SPECIFIC, WORDS
from ecgdl.analysis.resting import shipped_thresholds
from ecgdl.analysis.statements import STATEMENTS
from ecgdl.data.database import Segment
from ecgdl.data.databases import chapman, ludb, ptbxl
from ecgdl.records.annotations import read_waves
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.physionet import PhysioNet

EIGHT = ("AFIB", "AFLT", "SBRAD", "STACH", "CRBBB", "1AVB", "PVC", "PAC")
_NO_FINDING = {"NORM", *SINUS}
# The labels, beside its own code, that bear a finding out.
_PTBXL = {"SVTAC": {"PSVT"}, "1AVB": {"LPR"}, "VCLVH": {"LVH"}, "IMI": {"ILMI"}}
_PTBXL_AXES = {"ALAD": "LAD", "RAD": "RAD", "ARAD": "RAD"}  # its LAD is the German "Linkstyp", which is normal
_CHAPMAN = {"SVTAC": {"PSVT", "AT", "AVNRT", "AVRT"}, "VCLVH": {"LVH"}, "LVH": {"VCLVH"}, "NDT": {"TAb"}}
_CHAPMAN |= {"STTC": {"NSSTTA", "TAb", "STD_", "INVT"}}
_LUDB = {
    "SR": "Rhythm: Sinus rhythm",
    "STACH": "Rhythm: Sinus tachycardia",
    "SARRH": "Rhythm: (Sinus arrhythmia|Irregular sinus)",
    "AFLT": "Rhythm: Atrial flutter",
    "PACE": ".* pacing",
    "PVC": "Ventricular extrasystole",
    "PAC": "Atrial extrasystole",
    "CLBBB": "Complete left bundle",
    "CRBBB": "Complete right bundle",
    "IVCD": "Non-specific intrav",
    "RAD": "Electric axis of the heart: right",
    "RVH": "Right ventricular hypertrophy",
    "MI": "STEMI|Scar formation",
    "STE_": "STEMI",
    "STTC": "Ischemia|Undefined ischemia|Non-specific repolarization",
}
_LUDB_PLAIN = r"<|Rhythm: Sinus rhythm|Electric axis of the heart: (normal|vertical|horizontal)"
_CART = {
    "rate (a minute)": ("heart_rate_bpm", "VentricularRate"),
    "QRS (ms)": ("qrs_ms", "QRSDuration"),
    "QT (ms)": ("qt_ms", "QTInterval"),
    "QTc by Bazett (ms)": ("qtc_ms", "QTCorrected"),
    "QRS axis (°)": ("qrs_axis_deg", "RAxis"),
    "T axis (°)": ("t_axis_deg", "TAxis"),
}


@dataclass(frozen=True)
class Case:
    """A record, its labels under the findings' codes, and its analysis."""

    header: Path
    labels: set[str]
    is_normal: bool
    result: dict[str, Any]

    @property
    def codes(self) -> set[str]:
        return {finding["code"] for finding in self.result["findings"]}

    def shows(self, code: str) -> bool:
        """A specific finding counts for its general one too, and a normal ECG for sinus rhythm."""
        return bool(self.codes & {code, *SPECIFIC.get(code, ()), *(["NORM"] if code == "SR" else [])})


def _header(segment: Segment) -> Path:
    return Path(str(segment.source))


def _case(segment: Segment, labels: set[str], is_normal: bool, leads: list[str] | None = None) -> Case:
    result = ecgdl.analyze(_header(segment), leads=leads).to_dict()
    return Case(_header(segment), labels | ({"NORM"} if is_normal else set()), is_normal, result)


def _with_alike(labels: tuple[str, ...], alike: dict[str, set[str]]) -> set[str]:
    return {*labels, *(code for code, others in alike.items() if others & set(labels))}


@cache
def ptbxl_cases() -> list[Case]:
    """Fold 10."""
    table = pd.read_csv(PhysioNet(None, "ptb-xl", "1.0.3").file("ptbxl_database.csv"), index_col="filename_lr")
    cases = []
    for segment in ptbxl.database(labels="all").segments:
        if segment.part == "test":
            labels = _with_alike(segment.labels, _PTBXL)
            if axis := _PTBXL_AXES.get(table["heart_axis"][segment.record]):
                labels.add(axis)
            cases.append(_case(segment, labels, is_normal=labels == {"NORM", "SR"}))
    return cases


@cache
def chapman_cases(leads: tuple[str, ...] = ()) -> list[Case]:
    """All that are there, of Shaoxing's hospital."""
    segments = chapman.database(hospital="shaoxing").segments
    return [_case(one, _with_alike(one.labels, _CHAPMAN), one.labels == ("SR",), list(leads)) for one in segments]


@cache
def ludb_cases() -> list[Case]:
    """All 200."""
    cases = []
    for segment in ludb.diagnoses().segments:
        lines = [line.strip() for line in read_header(_header(segment)).comments]
        more = {code for code, start in _LUDB.items() if any(re.match(start, line) for line in lines)}
        cases.append(_case(segment, {*segment.labels, *more}, all(re.match(_LUDB_PLAIN, line) for line in lines)))
    return cases


_SETS: dict[str, Callable[[], list[Case]]] = {"PTB-XL": ptbxl_cases, "Chapman": chapman_cases, "LUDB": ludb_cases}


def _counts(cases: list[Case], code: str) -> tuple[int, int, int]:
    """How many records have a finding rightly, how many should, and how many have it."""
    is_true = np.array([code in case.labels for case in cases])
    is_shown = np.array([case.shows(code) for case in cases])
    return int((is_true & is_shown).sum()), int(is_true.sum()), int(is_shown.sum())


def _percent_of(hits: int, count: int) -> str:
    return f"{100 * hits / count:.0f}% of {count}" if count else "none"


def _f1(cases: list[Case], code: str) -> float:
    hits, true, shown = _counts(cases, code)
    return 2 * hits / (true + shown)


def every_finding(_: Runs) -> None:
    """The sensitivity and precision of each finding that can be shown, and the findings on normal ECGs."""
    rows = []
    for code, text in WORDS.items():
        if code in STATEMENTS and code not in shipped_thresholds():
            continue
        row = [f"`{code}`", text]
        for cases in _SETS.values():
            hits, true, shown = _counts(cases(), code)
            row += [_percent_of(hits, true), _percent_of(hits, shown)] if true else ["–", f"{shown} shown"]
        rows.append(row)
    columns = [title for name in _SETS for title in (f"{name}: sensitivity", "precision")]
    publish("findings", ["code", "finding", *columns], rows)

    rows = []
    for name, cases in _SETS.items():
        normal = [case for case in cases() if case.is_normal]
        said = [case for case in cases() if "NORM" in case.codes]
        false = pd.Series([code for case in normal for code in sorted(case.codes - _NO_FINDING)]).value_counts()
        rows.append(
            [
                name,
                _percent_of(sum(bool(case.codes - _NO_FINDING) for case in normal), len(normal)),
                ", ".join(f"`{code}` {count}" for code, count in false.head(4).items()),
                _percent_of(sum("NORM" in case.codes for case in normal), len(normal)),
                _percent_of(sum("NORM" not in case.labels for case in said), len(said)),
            ]
        )
    header = ["", "normal ECGs with a false finding", "the commonest", "called normal", "called normal, and not so"]
    publish("findings on normal", header, rows)


def eight_findings(_: Runs) -> None:
    """The F1 of eight findings in another hospital, with all leads and with fewer."""
    rows = []
    for leads in (), ("I", "II"), ("II",), ("I",):
        scores = [_f1(chapman_cases(leads) if leads else chapman_cases(), code) for code in EIGHT]
        rows.append([", ".join(leads) or "twelve", *(f"{score:.2f}" for score in [*scores, np.mean(scores)])])
    rows.append(["records with it", *(_counts(chapman_cases(), code)[1] for code in EIGHT), ""])
    publish("findings eight", [f"leads, of {len(chapman_cases())} records", *EIGHT, "mean"], rows)


def _differences(title: str, ours: list[float | None], theirs: list[float]) -> list[object]:
    errors = np.array(ours, float) - theirs
    errors = errors[np.isfinite(errors)]
    if "axis" in title:
        errors = (errors + 180) % 360 - 180
    measured = f"{len(errors)} of {np.isfinite(theirs).sum()}"
    return [title, measured, f"{errors.mean():+.1f} ± {errors.std():.1f}", f"{np.median(np.abs(errors)):.1f}"]


def _marked_intervals_ms(header: Path) -> dict[str, float]:
    """The medians over the beats of intervals that run from the earliest mark in any lead to the latest."""
    waves = sorted(wave for lead in TWELVE_LEADS for wave in read_waves(header.with_suffix(f".{lead.lower()}")))
    joined: dict[str, list[list[float]]] = {"P": [], "QRS": [], "T": []}
    for start_s, end_s, name in waves:
        if joined[name] and start_s <= joined[name][-1][1]:
            joined[name][-1][1] = max(joined[name][-1][1], end_s)
        else:
            joined[name].append([start_s, end_s])
    beats = []
    for onset_s, offset_s in joined["QRS"]:
        pr_s = [onset_s - start_s for start_s, _ in joined["P"] if 0 < onset_s - start_s < 0.45]
        qt_s = [end_s - onset_s for start_s, end_s in joined["T"] if 0 < start_s - onset_s < 0.5]
        beats.append([min(pr_s, default=np.nan), offset_s - onset_s, min(qt_s, default=np.nan)])
    return (1000 * pd.DataFrame(beats, columns=["PR", "QRS", "QT"]).median()).to_dict()


def measurements(_: Runs) -> None:
    """The measurements against a cart's, and against the marks in LUDB's test part."""
    columns = ["measured", "mean ± deviation of the difference", "median of its size"]
    if path := os.environ.get("ECGDL_CART"):
        cart = pd.read_csv(path, index_col="record")
        cases = [case for case in chapman_cases() if case.header.stem in cart.index]
        rows = []
        for title, (key, column) in _CART.items():
            theirs = [cart[column][case.header.stem] for case in cases]
            rows.append(_differences(title, [case.result[key] for case in cases], theirs))
        publish("findings cart", ["against Chapman's cart", *columns], rows)

    cases = [case for case in ludb_cases() if int(case.header.stem) % 4 == 0]
    marked = pd.DataFrame([_marked_intervals_ms(case.header) for case in cases])
    rows = []
    for name in marked:
        ours = [case.result[f"{name.lower()}_ms"] for case in cases]
        rows.append(_differences(f"{name} (ms)", ours, marked[name].tolist()))
    publish("findings marks", ["against LUDB's outermost marks", *columns], rows)


TABLES = [every_finding, eight_findings, measurements]
