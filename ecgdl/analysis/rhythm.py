"""The one rhythm of a resting ECG, and its extra beats."""

import math
from collections.abc import Iterator, Mapping

from ecgdl.analysis.evidence import Evidence
from ecgdl.analysis.findings import SINUS, Finding, finding

SLOW_BPM = 60
FAST_BPM = 100
_FEWEST_BEATS = 3
_SLOWEST_SVT_BPM = 120
_LEAST_SINUS = {True: 0.25, False: 0.8}  # a probability, by whether P waves were found
_HEART_BLOCK = 0.15  # from this probability on, the P waves may not all be conducted
_HINT_OF_BLOCK = 0.08
_UPWARD_P_DEG = (-150, -45)
_PACED_SHARE = 0.5
_VENTRICULAR_SHARE = 0.7  # more than in bigeminy
_LIKELY = 0.5


def _fibrillation_by_model(evidence: Evidence) -> dict[str, float]:
    """The probabilities of those networks that have a say. With a few leads, `af` alone does better."""
    by_model = {"af": evidence.af} if math.isfinite(evidence.af) else {}
    if "AFIB" in evidence.statements and (evidence.has_many_leads or not by_model):
        by_model["twelve_lead"] = evidence.statements["AFIB"]
    return by_model


def fibrillation_score(evidence: Evidence) -> float:
    """The geometric mean of the networks' probabilities."""
    known = _fibrillation_by_model(evidence).values()
    return math.prod(known) ** (1 / len(known)) if known else 0.0


def ventricular_score(evidence: Evidence) -> float:
    """The probability of the likeliest ventricular beat."""
    return max(evidence.ventricular, default=0.0)


def supraventricular_score(evidence: Evidence) -> float:
    """The mean of the likeliest supraventricular beat's probability and `twelve_lead`'s; 0 without such a beat."""
    likeliest = max(evidence.supraventricular, default=0.0)
    return (likeliest + evidence.probability("PAC")) / 2 if likeliest >= _LIKELY else 0.0


def _fibrillation(evidence: Evidence, rate: str) -> Finding:
    said = " and ".join(f"{value:.2f} by {name}" for name, value in _fibrillation_by_model(evidence).items())
    return finding("AFIB", f"probability {said}; {rate}")


def _sign_of_pacing(evidence: Evidence, threshold: float) -> str:
    """Why the rhythm is taken for paced; empty if it is not."""
    if evidence.has_many_leads:
        chance = evidence.probability("PACE")
        return f"probability {chance:.2f}" if chance >= threshold else ""
    return f"{evidence.paced_share:.0%} of the beats look paced" if evidence.paced_share >= _PACED_SHARE else ""


def _atrial_tachyarrhythmia(evidence: Evidence, thresholds: Mapping[str, float], rate_bpm: int) -> Finding | None:
    """Flutter, fibrillation or another tachycardia from above the ventricles.

    The networks tell well that a rhythm is one of these, but have seen little flutter. The atrial waves tell which.
    """
    rate = f"{rate_bpm} beats a minute"
    fibrillation = fibrillation_score(evidence)
    flutter = evidence.probability("AFLT")
    other = max(evidence.probability("SVTAC"), evidence.probability("PSVT"))
    is_fibrillating = fibrillation >= thresholds["AFIB"]
    is_not_sinus = bool(evidence.statements) and fibrillation + flutter + other > evidence.probability(*SINUS)
    if not (is_fibrillating or is_not_sinus):
        return None
    atrial = evidence.atrial
    is_regular = atrial.regularity >= thresholds["AFLT"]
    if not is_fibrillating and other > flutter and rate_bpm >= _SLOWEST_SVT_BPM:
        caveat = "; it may be flutter with 2:1 conduction" if is_regular else ""
        return finding("SVTAC", f"probability {other:.2f}; {rate}{caveat}")
    if is_regular:
        waves = f"regular atrial waves at {atrial.rate_bpm:.0f} a minute (autocorrelation {atrial.regularity:.2f})"
        return finding("AFLT", f"{waves}; {rate}")
    if flutter >= max(_LIKELY, fibrillation):
        return finding("AFLT", f"probability {flutter:.2f}; {rate}")
    return _fibrillation(evidence, rate) if is_fibrillating else None


def _doubt_of_sinus(evidence: Evidence) -> str:
    """Why the rhythm cannot be called sinus; empty if it can."""
    has_p_waves = evidence.measurements.pr_ms is not None
    beats = evidence.measurements.median_beats
    axis_deg = evidence.measurements.p_axis_deg
    sinus = evidence.probability(*SINUS)
    block = evidence.probability("2AVB", "3AVB")
    has_second_p = has_p_waves and beats is not None and beats.has_second_p
    if has_second_p and (evidence.has_many_leads or block >= _HINT_OF_BLOCK):  # in one lead a U wave can look alike
        return "a second P wave seems to lie between the beats, as in a 2:1 AV block"
    if block >= _HEART_BLOCK:
        return "a second- or third-degree AV block is possible"
    if axis_deg is not None and _UPWARD_P_DEG[0] < axis_deg < _UPWARD_P_DEG[1]:
        return f"the P axis of {axis_deg:.0f}° is not that of the sinus node"
    if not has_p_waves and sinus < _LEAST_SINUS[False]:
        return "no P wave was found before the beats"
    if evidence.has_many_leads and evidence.statements and sinus < _LEAST_SINUS[True]:
        return f"the probability of a sinus rhythm is only {sinus:.2f}"
    return ""


def rhythm(evidence: Evidence, thresholds: Mapping[str, float]) -> Iterator[Finding]:
    """The rhythm, if there are enough beats. Sinus arrhythmia comes beside sinus rhythm, since PAC may rule it out."""
    if evidence.measurements.heart_rate_bpm is None or evidence.n_beats < _FEWEST_BEATS:
        return
    rate_bpm = round(evidence.measurements.heart_rate_bpm)
    rate = f"{rate_bpm} beats a minute"
    is_slow = rate_bpm < SLOW_BPM
    is_fast = rate_bpm > FAST_BPM
    undetermined = "BRADY" if is_slow else "TACHY" if is_fast else "UNDET"
    if sign := _sign_of_pacing(evidence, thresholds["PACE"]):
        yield finding("PACE", f"{sign}; {rate}")
    elif evidence.ventricular_share >= _VENTRICULAR_SHARE:
        yield finding(undetermined, f"{rate}; {evidence.ventricular_share:.0%} of the beats look ventricular")
    elif atrial := _atrial_tachyarrhythmia(evidence, thresholds, rate_bpm):
        yield atrial
    elif doubt := _doubt_of_sinus(evidence):
        yield finding(undetermined, f"{rate}; {doubt}")
    elif is_slow:
        yield finding("SBRAD", f"{rate}, under {SLOW_BPM}")
    elif is_fast:
        yield finding("STACH", f"{rate}, over {FAST_BPM}")
    else:
        if evidence.probability("SARRH") >= thresholds.get("SARRH", math.inf):
            yield finding("SARRH", f"probability {evidence.probability('SARRH'):.2f}; {rate}")
        yield finding("SR", rate)


def extra_beats(evidence: Evidence, thresholds: Mapping[str, float]) -> Iterator[Finding]:
    """The ventricular and the supraventricular extra beats."""
    if ventricular_score(evidence) >= thresholds["PVC"]:
        yield finding("PVC", f"a beat has another shape; probability up to {max(evidence.ventricular):.2f}")
    if supraventricular_score(evidence) >= thresholds["PAC"]:
        yield finding("PAC", f"a beat comes early; probability up to {max(evidence.supraventricular):.2f}")
