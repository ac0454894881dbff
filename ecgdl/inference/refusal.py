"""When a whole recording gets no answer."""

from ecgdl.evaluation.episodes import LASTING_S
from ecgdl.inference.screening import VF
from ecgdl.records.annotations import Span

UNUSABLE = "unusable"


def seconds_of(spans: list[Span], *labels: str) -> float:
    """The total length of the spans with one of the labels; without any label, of all."""
    return float(sum(end - start for start, end, label in spans if label in labels or not labels))


def refusal(refused: list[Span], span_s: tuple[float, float]) -> str:
    """The answer for a recording of which less than half, and less than 30 s, can be read; or most of which is VF.

    It is empty for any other recording.
    """
    duration_s = span_s[1] - span_s[0]
    refused_s = seconds_of(refused)
    vf_s = seconds_of(refused, VF)
    if duration_s - refused_s < min(LASTING_S, refused_s):
        return VF if 4 * vf_s > refused_s else UNUSABLE
    return VF if 2 * vf_s > duration_s else ""
