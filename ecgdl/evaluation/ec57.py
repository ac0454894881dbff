"""The beat-by-beat statistics of ANSI/AAMI EC57, counted as WFDB's `bxb` counts them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ecgdl.evaluation.intervals import named_ratios
from ecgdl.records.annotations import AAMI

CLASSES = ("N", "S", "V", "F", "Q")
LEARNING_S = 300.0  # the start of a record, which is not scored
WINDOW_S = 0.15  # the most that a detection may lie from its beat
KINDS = ("qrs", "veb", "sveb")  # any beat, ventricular and supraventricular ectopic beats
STATISTICS = ("sensitivity", "positive_predictivity")

_N, _S, _V, _F, _Q, _NO_BEAT = range(len(CLASSES) + 1)


def _class_numbers(names: Sequence[str]) -> np.ndarray:
    """The place in `CLASSES` of each class or WFDB symbol. Any other name is an unclassified beat."""
    return np.array([CLASSES.index(AAMI.get(name, "Q")) for name in names], int)


def _samples(times_s: np.ndarray | Sequence, fs: float) -> np.ndarray:
    return np.floor(np.asarray(times_s, float) * fs + 0.5)


def _within(samples: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Whether each sample lies in one of the `[stretches, 2]`, ends included."""
    is_inside = (samples[:, None] >= stretches[:, 0]) & (samples[:, None] <= stretches[:, 1])
    return np.any(is_inside, axis=1)


def _is_pair(earlier: float, later: float, after_earlier: float, after_later: float, window: float) -> bool:
    """Whether two marks, one of each side, are one beat. The last two times are those of each side's next mark.

    They are not if the earlier side's next mark lies as near to the later one, unless it has a better partner.
    """
    gap = later - earlier
    rival_gap = abs(after_earlier - later)
    return gap <= window and (gap < rival_gap or abs(after_earlier - after_later) < rival_gap)


def _pairs(
    annotated: np.ndarray, detected: np.ndarray, window: float, start: float, end: float
) -> Iterator[tuple[int | None, int | None]]:
    """The number of each annotated beat and of its detection, in order of time. None stands for a lacking partner."""
    beats = [*annotated.tolist(), math.inf, math.inf]
    detections = [*detected.tolist(), math.inf, math.inf]
    b = int(np.searchsorted(annotated, start))
    d = int(np.searchsorted(detected, start))

    # A pair may straddle the start. It counts if its annotated beat is after the start, and otherwise not at all.
    gap_back = beats[b] - detections[d - 1] if d else math.inf
    gap_on = abs(beats[b] - detections[d])
    if gap_back <= window and gap_back < gap_on:
        yield b, d - 1
        b += 1
    elif detections[d] - start <= window and abs(beats[b] - detections[d + 1]) < gap_on:
        d += 1

    while (first := min(beats[b], detections[d])) <= end and first < math.inf:
        detection_is_first = detections[d] < beats[b]
        if detection_is_first:
            is_pair = _is_pair(detections[d], beats[b], detections[d + 1], beats[b + 1], window)
        else:
            is_pair = _is_pair(beats[b], detections[d], beats[b + 1], detections[d + 1], window)
        if is_pair:
            yield b, d
            b += 1
            d += 1
        elif detection_is_first:
            yield None, d
            d += 1
        else:
            yield b, None
            b += 1


def beat_counts(
    annotated_s: np.ndarray,
    symbols: Sequence[str],
    detected_s: np.ndarray,
    predicted: Sequence[str],
    fs: float,
    fibrillation_s: Sequence[tuple[float, float]] = (),
    start_s: float = LEARNING_S,
    end_s: float = math.inf,
) -> np.ndarray:
    """Counts the beats of one record by their annotated and their predicted class.

    Args:
        annotated_s: The time of each annotated beat, in order.
        symbols: The WFDB symbol of each.
        detected_s: The time of each detected beat, in order.
        predicted: The class of each. A name that is neither one of `CLASSES` nor a WFDB symbol counts as Q.
        fs: The record's rate in Hz. Times are rounded to its samples, as in an annotation file.
        fibrillation_s: The start and end of each stretch of ventricular flutter or fibrillation. None is scored.
        start_s: Where scoring starts.
        end_s: Where it ends.

    Returns:
        `[6, 6]`: a row for each annotated class of `CLASSES`, and a column for each predicted one. The last column
        holds the missed beats, and the last row the false ones.
    """
    fibrillation = _samples(fibrillation_s, fs).reshape(-1, 2)
    annotated = _samples(annotated_s, fs)
    is_scored = ~_within(annotated, fibrillation)
    true_classes = _class_numbers(symbols)[is_scored]
    detected = _samples(detected_s, fs)
    is_excused = _within(detected, fibrillation)
    predicted_classes = _class_numbers(predicted)
    window, start, end = _samples([WINDOW_S, start_s, end_s], fs).tolist()

    counts = np.zeros((_NO_BEAT + 1, _NO_BEAT + 1), int)
    for beat, detection in _pairs(annotated[is_scored], detected, window, start, end):
        if beat is None and is_excused[detection]:
            continue
        row = _NO_BEAT if beat is None else true_classes[beat]
        column = _NO_BEAT if detection is None else predicted_classes[detection]
        counts[row, column] += 1
    return counts


def score(counts: np.ndarray, seed: int = 0) -> dict[str, float]:
    """The gross statistics with their intervals, named as in `ec57_veb_sensitivity`.

    Args:
        counts: `[subjects, 6, 6]`: the sum of each subject's `beat_counts`.
        seed: Of the bootstrap.
    """
    matched = counts[:, :_NO_BEAT, :_NO_BEAT].sum((1, 2))
    # It is no error to call a fusion or an unclassified beat V, or an unclassified one S.
    called_v = counts[:, [_N, _S, _V, _NO_BEAT], _V].sum(1)
    called_s = counts[:, [_N, _S, _V, _F, _NO_BEAT], _S].sum(1)
    fractions = {
        "ec57_qrs_sensitivity": (matched, counts[:, :_NO_BEAT].sum((1, 2))),
        "ec57_qrs_positive_predictivity": (matched, counts[:, :, :_NO_BEAT].sum((1, 2))),
        "ec57_veb_sensitivity": (counts[:, _V, _V], counts[:, _V].sum(1)),
        "ec57_veb_positive_predictivity": (counts[:, _V, _V], called_v),
        "ec57_sveb_sensitivity": (counts[:, _S, _S], counts[:, _S].sum(1)),
        "ec57_sveb_positive_predictivity": (counts[:, _S, _S], called_s),
    }
    return named_ratios(fractions, seed)
