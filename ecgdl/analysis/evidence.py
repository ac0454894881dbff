"""All that the findings on a resting ECG are decided from."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ecgdl.analysis.events import Event, find_events
from ecgdl.analysis.fitness import Fitness
from ecgdl.analysis.flutter import AtrialWaves, atrial_waves
from ecgdl.analysis.measurements import FRONTAL, Measurements, measure
from ecgdl.analysis.median_beats import median_beats
from ecgdl.analysis.reading import BEAT_CLASSES, Reading
from ecgdl.analysis.strip import Strip, around, strip_of
from ecgdl.data.lead_slots import fill_slots
from ecgdl.errors import EcgdlError
from ecgdl.inference.outputs import Prediction
from ecgdl.records.leads import TWELVE_LEADS, canonical, with_limb_leads
from ecgdl.records.record import RecordStream
from ecgdl.records.resample import bridge

_FEWEST_STANDARD_LEADS = 6
_EARLY = 0.85  # of the longer interval beside it
_USUAL_QRS_MS = 100
_SAME_SIZE = 0.99
_QRS_SIZES_MV = (0.05, 10.0)  # beyond them, the signal is not in mV


@dataclass(frozen=True)
class Evidence:
    """The measurements of a resting ECG, and the answers of the shipped models.

    Args:
        measurements: Of its good leads.
        leads: The standard leads that are good, and what their names say.
        statements: The probabilities of `twelve_lead`; empty if it has no answer.
        af: The probability of fibrillation by `af`; NaN if it has no answer.
        atrial: The activity between the QRS complexes.
        ventricular: For each beat of another shape than the dominant one, the probability that it is ventricular.
        supraventricular: For each early beat, the probability that it is a supraventricular extra beat.
        paced_share: The share of the beats that `beats` takes for paced.
        ventricular_share: The share that it takes for ventricular.
        n_beats: How many beats there are.
        events: Its pauses and runs.
        acceptable: Whether it is fit to read.
    """

    measurements: Measurements = field(default_factory=Measurements)
    leads: frozenset[str] = frozenset()
    statements: dict[str, float] = field(default_factory=dict)
    af: float = math.nan
    atrial: AtrialWaves = field(default_factory=AtrialWaves)
    ventricular: tuple[float, ...] = ()
    supraventricular: tuple[float, ...] = ()
    paced_share: float = 0.0
    ventricular_share: float = 0.0
    n_beats: int = 0
    events: tuple[Event, ...] = ()
    acceptable: bool = True

    @property
    def has_many_leads(self) -> bool:
        """Whether `twelve_lead` can be relied on. With a few, and above all a Holter's or a watch's, it errs often."""
        return len(self.leads) >= _FEWEST_STANDARD_LEADS

    def probability(self, *codes: str) -> float:
        """That of any of these statements, which seldom come together; 0 if `twelve_lead` has no answer."""
        return min(1.0, sum(self.statements.get(code, 0.0) for code in codes))


def standard_names(stream: RecordStream) -> list[str]:
    """Each lead's name, in the usual spelling if it is one of the twelve. Twelve unnamed ones are in their order."""
    try:
        slotted = fill_slots(stream, list(TWELVE_LEADS), "all")
    except EcgdlError:
        return list(stream.leads)
    if slotted.is_guess and len(slotted.leads) < len(TWELVE_LEADS):
        return list(stream.leads)
    slots = dict(zip(slotted.leads, slotted.filled, strict=False))
    return [lead if canonical(lead) == "mlii" else slots.get(lead, lead) for lead in stream.leads]


def _good_strip(reading: Reading, channels: list[int]) -> Strip:
    """Those leads under their standard names, with the limb leads that a cart leaves out."""
    stream = reading.stream
    names = standard_names(stream)
    good = replace(
        stream,
        leads=[names[channel] for channel in channels],
        read=lambda start, stop: stream.read(start, stop)[channels],
    )
    strip = strip_of(good, reading.span_s, reading.beats_s)
    if set(names) & set(TWELVE_LEADS[2:6]):
        return strip
    signals = with_limb_leads(dict(zip(strip.leads, strip.signal, strict=True)))
    return replace(strip, signal=np.array(list(signals.values())), leads=list(signals))


def _statements(reading: Reading, channels: list[int]) -> dict[str, float]:
    try:
        result = reading.apply("twelve_lead", channels) if channels else None
    except EcgdlError:  # none of the leads is one of its twelve
        return {}
    if not isinstance(result, Prediction):
        return {}
    return {code: value for code, value in result.probabilities.items() if math.isfinite(value)}


def _extra_beats(reading: Reading, strip: Strip) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The probabilities of the beats that may be ventricular, and of those that may be supraventricular."""
    by_class = dict(zip(BEAT_CLASSES, np.nan_to_num(reading.beat_probabilities).T, strict=True))
    before_s = np.r_[np.nan, reading.intervals_s]
    after_s = np.r_[reading.intervals_s, np.nan]
    is_early = before_s < _EARLY * np.fmax(np.r_[np.nan, before_s[:-1]], after_s)
    follows_dominant = np.r_[False, strip.is_dominant[:-1]]  # an artefact makes the next beat seem early
    may_be_atrial = is_early & follows_dominant
    may_be_ventricular = ~strip.is_dominant
    if len(strip.leads) == 1:  # only the pause after an extra beat tells it from an artefact
        has_pause = (after_s >= np.nanmedian(reading.intervals_s)) & (before_s < _EARLY * after_s)
        may_be_atrial &= has_pause & strip.is_dominant
        may_be_ventricular &= has_pause
    # `beats` sees three leads, one at a time. A beat that has the dominant shape in all is not ventricular.
    atrial = by_class["S"] + by_class["V"] * strip.is_dominant
    return tuple(by_class["V"][may_be_ventricular].tolist()), tuple(atrial[may_be_atrial].tolist())


def _is_in_mv(strip: Strip) -> bool:
    complexes = np.nan_to_num(around(strip.signal, strip.beats, -_USUAL_QRS_MS / 2000, _USUAL_QRS_MS / 2000))
    return bool(_QRS_SIZES_MV[0] < np.median(np.ptp(complexes, axis=-1)) < _QRS_SIZES_MV[1])


def _as_recorded(reading: Reading, channels: list[int]) -> np.ndarray:
    """Those leads before any filter, with their gaps bridged."""
    recorded = reading.recorded
    start, stop = (round(time_s * recorded.fs) for time_s in reading.span_s)
    return bridge(recorded.read(start, stop)[channels])


def _are_normalised(sizes: np.ndarray) -> bool:
    """Whether leads of these sizes have been scaled to one, as no heart's are."""
    return len(sizes) >= _FEWEST_STANDARD_LEADS and bool(sizes.min() > _SAME_SIZE * sizes.max())


def gather(reading: Reading, fitness: Fitness) -> Evidence:
    """Measures the good leads of a resting ECG, and asks the models about them."""
    evidence = Evidence(n_beats=len(reading.beats_s), events=tuple(find_events(reading)), acceptable=fitness.acceptable)
    if not np.isfinite(reading.intervals_s).any():
        return evidence
    rr_s = float(np.nanmean(reading.intervals_s))
    good = [channel for channel in reading.channels if reading.stream.leads[channel] not in fitness.bad_leads]
    if not good:
        return evidence

    strip = _good_strip(reading, good)
    measurements = measure(median_beats(strip, reading.device), rr_s)
    ventricular, supraventricular = _extra_beats(reading, strip)
    evidence = replace(
        evidence,
        measurements=measurements.without_axes() if fitness.arms_swapped else measurements,
        af=reading.af_probability,
        atrial=atrial_waves(strip, (measurements.qrs_ms or _USUAL_QRS_MS) / 1000),
        ventricular=ventricular,
        supraventricular=supraventricular,
        paced_share=float(np.mean(reading.beat_classes == "Q")),
        ventricular_share=float(np.mean(reading.beat_classes == "V")),
    )
    without_amplitudes = replace(evidence, measurements=replace(evidence.measurements, amplitudes={}))
    recorded = _as_recorded(reading, good)
    if not _is_in_mv(strip) or _are_normalised(recorded.std(axis=1)):  # `twelve_lead` would be misled too
        return without_amplitudes
    if _are_normalised(np.ptp(recorded, axis=1)):  # a range of 1 or 2 is about an ECG's, which `twelve_lead` can read
        evidence = without_amplitudes

    misnamed = set(FRONTAL) if fitness.arms_swapped else set()
    names = standard_names(reading.stream)
    return replace(
        evidence,
        leads=frozenset(set(strip.leads) & set(TWELVE_LEADS) - misnamed),
        statements=_statements(reading, [channel for channel in good if names[channel] not in misnamed]),
    )
