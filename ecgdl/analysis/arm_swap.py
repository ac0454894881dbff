"""Whether the electrodes of the two arms are swapped.

That turns lead I upside down, and leaves aVF and the chest leads as they are. So the question is which way up lead I
fits the others. A right axis turns only its QRS, which is why P and T have their say too.
"""

import numpy as np

from ecgdl.analysis.strip import FS, around, levelled, strip_of
from ecgdl.records.record import RecordStream

# Log odds of a swap, by logistic regression on PTB-XL's folds 1 to 9: `python -m benchmarks.fitness` prints them.
# A row each for P, QRS and T. The columns are lead I's polarity, and its likeness to aVF and to V6.
WEIGHTS = np.array(
    [
        [-0.6, 0.2, -2.8],
        [-2.7, 3.1, -5.1],
        [-1.2, 2.3, -2.6],
    ]
)
SURE_LOG_ODDS = 3.0  # swaps are rare, so they must be far likelier than not
FEWEST_BEATS = 3

_QRS_S = 0.07  # on either side of a beat
_P_FROM_S = -0.26  # these two hold at 60 a minute, and shrink with the root of the interval
_T_TO_S = 0.4
_T_FROM_S = 0.1
_LEAST_SHRINK = 0.5
_FAINT_P_MV = 0.01  # a wave of about this size counts for little
_FAINT_MV = 0.02


def _shapes(waves: np.ndarray, faint_mv: float) -> list[float]:
    """From a wave in I, aVF and V6 to its polarity in I and its likeness there to the other two, each from -1 to 1."""
    one, foot, chest = waves / np.sqrt((waves**2).mean(1, keepdims=True) + faint_mv**2)
    return [one.mean(), (one * foot).mean(), (one * chest).mean()]


def lead_one_shapes(stream: RecordStream, span_s: tuple[float, float], beats_s: np.ndarray) -> np.ndarray:
    """What `WEIGHTS` weighs, from the median beat. A swap changes the sign of all of it.

    Args:
        stream: Leads I, aVF and V6, in that order.
        span_s: The stretch to look at.
        beats_s: The times of at least `FEWEST_BEATS` beats in it.
    """
    strip = strip_of(stream, span_s, beats_s)
    beats = strip.typical_beats
    shrink = np.sqrt(np.median(strip.intervals_s)).clip(_LEAST_SHRINK, 1)

    def median_wave(start_s: float, end_s: float) -> np.ndarray:
        waves = around(strip.signal, beats, start_s, end_s)
        whole = waves[np.isfinite(waves).all((1, 2))]
        return np.median(whole - whole[..., :1], 0) if len(whole) else np.zeros(waves.shape[1:])

    p_wave = levelled(median_wave(_P_FROM_S * shrink, -_QRS_S))
    qrs = median_wave(-_QRS_S, _QRS_S + 1 / FS)
    t_wave = levelled(median_wave(_T_FROM_S, _T_TO_S * shrink))
    return np.array([_shapes(p_wave, _FAINT_P_MV), _shapes(qrs, _FAINT_MV), _shapes(t_wave, _FAINT_MV)])


def looks_swapped(stream: RecordStream, span_s: tuple[float, float], beats_s: np.ndarray) -> bool:
    """Whether the arm electrodes are all but surely swapped. It takes what `lead_one_shapes` takes, or fewer beats."""
    if len(beats_s) < FEWEST_BEATS:
        return False
    shapes = lead_one_shapes(stream, span_s, beats_s)
    is_upright = (shapes[:, 0] > 0).all()  # if V6 disagrees then, V6 is at fault
    return bool(not is_upright and (WEIGHTS * shapes).sum() > SURE_LOG_ODDS)
