"""The tables of docs/analysis.md: the events and the variability of `ecgdl analyze` against annotations.

`$ECGDL_DATA` must have the folders `mitdb`, `svdb`, `cudb`, `nsrdb` and `challenge-2015`.
"""

from collections import Counter

import numpy as np

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs
from benchmarks.wild import alarms, headers
from ecgdl.analysis import hrv
from ecgdl.analysis.events import RUN_BPM, of_kind
from ecgdl.evaluation.episodes import LASTING_S
from ecgdl.evaluation.label_runs import stretches
from ecgdl.inference.overview import PAUSE_S
from ecgdl.records.annotations import Annotations, read_annotations

Times = tuple[float, float]

_SCORED = {"mitdb": ("AF", "VT", "SVT", "pause"), "svdb": ("VT", "SVT", "pause"), "cudb": ("VF",)}
_BEFORE_ALARM_S = 16
_ALARM_EVENTS = {
    "Asystole": ("pause",),
    "Bradycardia": ("bradycardia",),
    "Tachycardia": ("tachycardia",),
    "Ventricular_Tachycardia": ("VT", "VF"),
    "Ventricular_Flutter_Fib": ("VF",),
}


def _runs(marks: Annotations, beat_class: str) -> list[Times]:
    is_of_class = marks.beat_classes == beat_class
    times_s = marks.beat_s
    return [
        (times_s[first], times_s[end - 1])
        for first, end in stretches(is_of_class)
        if end - first >= 3 and 60 / np.diff(times_s[first:end]).mean() > RUN_BPM
    ]


def _overlapping(spans_s: list[Times], others_s: list[Times]) -> list[Times]:
    return [span for span in spans_s if any(span[0] < end_s and span[1] > start_s for start_s, end_s in others_s)]


def _annotated(marks: Annotations) -> dict[str, list[Times]]:
    """The annotations' events, by the criteria of the analysis."""
    vf = list(marks.fibrillation_s)
    gaps = [tuple(marks.beat_s[k : k + 2]) for k in np.flatnonzero(np.diff(marks.beat_s) >= PAUSE_S)]
    return {
        "AF": [(start_s, end_s) for name, start_s, end_s in marks.rhythms if name == "AFIB"],
        "VT": _runs(marks, "V"),
        "SVT": _runs(marks, "S"),
        "pause": [gap for gap in gaps if not _overlapping([gap], vf)],
        "VF": vf,
    }


def _hrv_errors(analysis: ecgdl.Analysis, marks: Annotations) -> list[float]:
    """The relative errors of SDNN, RMSSD and LF/HF; NaN where either side has none."""
    is_normal = marks.beat_classes == "N"
    normal_s = np.where(is_normal[:-1] & is_normal[1:], np.diff(marks.beat_s), np.nan)
    true = hrv.variability(marks.beat_s[1:], normal_s)
    names = "sdnn_ms", "rmssd_ms", "lf_hf"
    return [abs((analysis.hrv[name] or np.nan) / (true[name] or np.nan) - 1) for name in names]


def long_events(_: Runs) -> None:
    """Events of whole recordings, and their variability."""
    rows = []
    hrv_rows = []
    for database, kinds in _SCORED.items():
        counts = {kind: np.zeros(4, int) for kind in kinds}
        errors = []
        for header in headers(database):
            analysis = ecgdl.analyze(header)
            marks = read_annotations(header.with_suffix(".atr"), duration_s=analysis.reading.duration_s)
            annotated = _annotated(marks)
            for kind in kinds:
                told = [(event.start_s, event.end_s) for event in of_kind(analysis.events, kind)]
                wanted = [span for span in annotated[kind] if kind != "AF" or span[1] - span[0] > LASTING_S]
                n_right = len(_overlapping(told, annotated[kind]))
                counts[kind] += len(_overlapping(wanted, told)), len(wanted), n_right, len(told)
            if not annotated["AF"] and not annotated["VF"]:
                errors.append(_hrv_errors(analysis, marks))
        name = f"{database}, {len(headers(database))} records"
        for kind, (n_found, n_wanted, n_right, n_told) in counts.items():
            rows.append([name, f"`{kind}`", f"{n_found} of {n_wanted}", f"{n_right} of {n_told}"])
        if "VF" not in kinds:
            quantiles = 100 * np.nanquantile(errors, [0.5, 0.9], axis=0).T
            hrv_rows.append([database, *(f"{median:.1f} and {high:.0f}" for median, high in quantiles)])
    publish("long events", ["data", "kind", "annotated ones found", "told ones that are annotated"], rows)
    publish("long hrv", ["error in %: the median record, and the 90th centile", "SDNN", "RMSSD", "LF/HF"], hrv_rows)


def alarm_events(_: Runs) -> None:
    """Whether the minute before an alarm of intensive care has its event."""
    totals: Counter[tuple[str, bool]] = Counter()
    with_event: Counter[tuple[str, bool]] = Counter()
    for kind, is_true, record in alarms():
        events = of_kind(ecgdl.analyze(record).events, *_ALARM_EVENTS[kind])
        totals[kind, is_true] += 1
        with_event[kind, is_true] += any(event.end_s > record.duration_s - _BEFORE_ALARM_S for event in events)
    rows = []
    for kind, event_kinds in _ALARM_EVENTS.items():
        cells = [f"{with_event[kind, is_true]} of {totals[kind, is_true]}" for is_true in (True, False)]
        rows.append([" or ".join(f"`{name}`" for name in event_kinds), *cells])
    publish("alarm events", ["event", "before true alarms of its kind", "before false ones"], rows)


def healthy_findings(_: Runs) -> None:
    """What the healthy subjects of nsrdb are told."""
    told = Counter(
        ", ".join(f"`{finding.code}`" for finding in ecgdl.analyze(header).findings) or "none"
        for header in headers("nsrdb")
    )
    publish("healthy findings", ["findings", "subjects"], told.most_common())


TABLES = [long_events, alarm_events, healthy_findings]
