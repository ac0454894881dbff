"""How the encoder fits the linear prediction of an exact lead, and sorts its stretches by their noise."""

import numpy as np
from scipy.fft import rfft

from ecgdl.codec.format.dwt import FRACTION
from ecgdl.codec.format.lossless import FEWEST_TAP_BITS, MOST_TAP_BITS
from ecgdl.codec.format.tap_sets import KINDS, STRETCH

_ONE = 1 << FRACTION
_RIDGE = 30  # in typical squared errors. Without it the slopes, which are much alike, get huge taps.
_FITTED_ROWS = 20_000
_BAND_EDGES = np.array([0, 3, 7, 13, 21, 31, 43, 57, 73, 91, 110])  # among the 129 frequencies of a stretch
_ROUNDS = 12


class TapFit:
    """The `ExactFit` of a lead's whole-number `samples`, with a `prediction` in units of 2^-FRACTION."""

    def __init__(self, samples: np.ndarray, prediction: np.ndarray) -> None:
        self.samples = samples
        self.left = (samples << FRACTION) - prediction

    def kinds(self, zones: np.ndarray) -> np.ndarray:
        """Clusters the stretches by their spectra, with the bits that a cluster's filter would spend as distance."""
        changes = np.diff(self.left, prepend=self.left[0]) / _ONE
        between_beats = np.pad(zones == 0, (0, -len(changes) % STRETCH)).reshape(-1, STRETCH)
        stretches = np.resize(changes.astype(np.float32), between_beats.shape) * between_beats
        counts = between_beats.sum(1, keepdims=True)
        widths = np.diff(_BAND_EDGES, append=STRETCH // 2 + 1)
        power = np.abs(rfft(stretches)).astype(float) ** 2
        energies = np.add.reduceat(power, _BAND_EDGES, 1) / widths
        spectra = energies / counts.clip(1) + 0.01
        levels = np.log(spectra) @ widths
        shares = 1 - np.linspace(1, 0, KINDS + 1)[1:-1] ** 1.5
        kinds = np.digitize(levels, np.quantile(levels, shares))
        for _ in range(_ROUNDS):
            members = np.eye(KINDS)[kinds].T
            sizes = members.sum(1)
            centres = (members @ spectra + 0.01) / sizes[:, None].clip(1)
            costs = (spectra * widths) @ (1 / centres.T) + np.log(centres) @ widths
            kinds = np.argmin(costs * counts / STRETCH - np.log(sizes + 0.1), 1)
        ranks = np.argsort(np.argsort(np.log(centres) @ widths))  # by their level, so that neighbours' differ little
        return ranks[kinds]

    def taps(self, sets: np.ndarray, lags: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, int]:
        """The taps of all sets end to end, as whole numbers, and the bits of their fraction."""
        fits = [self._of_rows(np.flatnonzero(sets == k), lags, slopes) for k in range(sets.max() + 1)]
        usual_need = round(np.median([needed_bits for _, needed_bits in fits]))
        bits = min(max(usual_need, FEWEST_TAP_BITS), MOST_TAP_BITS)
        taps = np.concatenate([taps for taps, _ in fits])
        return np.round(taps * 2**bits).astype(np.int64), bits

    def _of_rows(self, rows: np.ndarray, lags: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, float]:
        """The taps of the changes, of the oldest value and of the slopes for those samples, and the bits they need.

        A row counts for less the larger its error, which is closer to the cost in bits than least squares is.
        """
        width = len(lags) + slopes.shape[1]
        rows = rows[rows >= lags[-1]]
        rows = rows[:: 1 + len(rows) // _FITTED_ROWS]
        if len(rows) <= 4 * width:
            return np.zeros(width), 0.0
        columns = np.empty((width, len(rows)))
        columns[: len(lags)] = self.left.take(rows - lags[:, None])
        columns[: len(lags) - 1] -= columns[1 : len(lags)]
        columns[len(lags) :] = slopes[rows].T
        wanted = (self.left[rows] - self.left[rows - 1]).astype(float)
        trust = np.ones(len(rows))
        typical_error = 0.0
        for _ in range(2):
            trusted = columns * trust
            gram = trusted @ trusted.T
            ridge = 1e-10 * gram.diagonal() + _RIDGE * typical_error**2 + 1e-3
            taps = np.linalg.solve(gram + np.diag(ridge), trusted @ (wanted * trust))
            errors = np.abs(wanted - taps @ columns)
            trust = (errors / (errors.mean() + 0.1) + 2) ** -0.5
            typical_error = float(np.median(errors * trust))
        # Rounding the taps then adds a few thousandths to the errors' variance.
        needed_bits = 2 + np.log2((gram.trace() / len(rows)) ** 0.5 / (typical_error + _ONE / 16) + 1)
        return taps.clip(-15, 15), float(needed_bits)
