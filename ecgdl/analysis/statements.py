"""The findings on the beats' shape that `twelve_lead` gives: which leads each needs, and what must be measured."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ecgdl.analysis.criteria import LONG_PR_MS, NORMAL_AXIS_DEG, WIDE_QRS_MS
from ecgdl.analysis.evidence import Evidence
from ecgdl.analysis.findings import Finding, finding
from ecgdl.analysis.rhythm import FAST_BPM, SLOW_BPM
from ecgdl.records.leads import TWELVE_LEADS

_ALSO_IN_NORMAL = ("IRBBB", "NORM")  # any other statement must be likelier than a normal ECG
_ALL = " ".join(TWELVE_LEADS)
_INFERIOR = "II III aVF"
_WIDE = {"qrs_ms": (WIDE_QRS_MS, math.inf)}
_HAS_P_WAVES = {"pr_ms": (0, math.inf)}
_FORMS = {"qrs_ms": "QRS {:.0f} ms", "pr_ms": "PR {:.0f} ms", "qrs_axis_deg": "QRS axis {:.0f}°"}


@dataclass(frozen=True)
class Statement:
    """What it takes to show one of the network's statements, beside its threshold.

    Args:
        leads: Those in which it shows, with spaces between them.
        limits: The least and the most that some measurements may be.
        alike: The statements of the same shape, whose probabilities count for it too.
    """

    leads: str
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    alike: tuple[str, ...] = ()


# A statement stands before those that it rules out, since their thresholds are chosen in this order.
STATEMENTS = {
    "WPW": Statement(_ALL),
    "CLBBB": Statement("V1 V6", _WIDE, alike=("ILBBB",)),
    "CRBBB": Statement("V1 V6", _WIDE, alike=("IRBBB",)),
    "IRBBB": Statement("V1 V6", {"qrs_ms": (0, WIDE_QRS_MS - 1)}, alike=("CRBBB",)),
    "LAFB": Statement(f"I aVL {_INFERIOR}", {"qrs_axis_deg": (-90, -45)}),
    "RVH": Statement("I V1 V5 V6"),
    "LPFB": Statement(f"I aVL {_INFERIOR}", {"qrs_axis_deg": (91, 180)}),
    "ILMI": Statement(f"{_INFERIOR} V5 V6"),
    "IMI": Statement(_INFERIOR),
    "ALMI": Statement("I aVL V3 V4 V5 V6"),
    "ASMI": Statement("V1 V2 V3"),
    "MI": Statement(_ALL),
    "LVH": Statement("aVL V1 V5 V6"),
    "LAO/LAE": Statement("II V1", _HAS_P_WAVES),
    "RAO/RAE": Statement("II V1", _HAS_P_WAVES),
    "ISCAL": Statement("I aVL V3 V4 V5 V6"),
    "ISCIN": Statement(_INFERIOR),
    "ISC_": Statement("I II V4 V5 V6"),
    "NDT": Statement("I II V4 V5 V6"),
    "STTC": Statement("I II V4 V5 V6"),
    "NORM": Statement(
        _ALL,
        {
            "heart_rate_bpm": (SLOW_BPM - 0.5, FAST_BPM + 0.5),
            "pr_ms": (120, LONG_PR_MS),
            "qrs_ms": (0, 110),
            "qtc_fridericia_ms": (340, 459),
            "qrs_axis_deg": NORMAL_AXIS_DEG,
        },
    ),
}


def statement_score(code: str, evidence: Evidence) -> float:
    """The probability of a statement; 0 if a lead that it needs is absent or bad, or other evidence is against it."""
    statement = STATEMENTS[code]
    if not evidence.has_many_leads or not evidence.leads >= set(statement.leads.split()):
        return 0.0
    for name, (least, most) in statement.limits.items():
        value = getattr(evidence.measurements, name)
        if value is None or not least <= value <= most:
            return 0.0
    score = evidence.probability(code, *statement.alike)
    return score if code in _ALSO_IN_NORMAL or score > evidence.probability("NORM") else 0.0


def _reason(code: str, score: float, evidence: Evidence) -> str:
    measured = evidence.measurements
    if code == "NORM":
        return f"sinus rhythm, with intervals and axis within their limits; probability {score:.2f}"
    values = [_FORMS[name].format(getattr(measured, name)) for name in STATEMENTS[code].limits]
    return "; ".join([f"probability {score:.2f}", *values])


def by_statements(evidence: Evidence, thresholds: Mapping[str, float]) -> Iterator[Finding]:
    """The statements that reach their thresholds. One without a threshold is too imprecise to be shown."""
    scores = {code: statement_score(code, evidence) for code in STATEMENTS if code in thresholds}
    for code, score in scores.items():
        is_the_lesser_block = code == "CLBBB" and scores.get("CRBBB", 0) > max(score, thresholds.get("CRBBB", 1))
        if score >= thresholds[code] and not is_the_lesser_block:
            yield finding(code, _reason(code, score, evidence))
