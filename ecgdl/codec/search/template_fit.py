"""How the encoder learns a lead's codebook. Nothing here is part of the format."""

from typing import final

import numpy as np
from scipy.signal.windows import tukey
from scipy.sparse.linalg import LinearOperator, cg

from ecgdl.codec.format import dwt
from ecgdl.codec.format.templates import MAX_COMPONENTS, UNIT_BITS, WEIGHT_LEVELS
from ecgdl.codec.format.track import Track
from ecgdl.codec.search.beat_search import high_pass

_ONE, _UNIT = 1 << dwt.FRACTION, 1 << UNIT_BITS
_CURVE_STEP = 1.5  # against the residual's step, after allowing for how often a curve is used
_COMPONENT_BITS = 600  # what a component must save
_FEWEST_FOR_COMPONENTS = 40
_SHORT = 20_000  # samples


@final
class TemplateFit:
    """`step` is the residual coder's, in converter steps. The baseline never counts: the DWT codes it cheaply."""

    def __init__(self, track: Track, lead: np.ndarray, fs: float) -> None:
        self.track, self.lead, self.fs, self.step = track, lead, fs, 1.0
        self.free_variance = 0.17  # in squared steps: the residual coder spends nothing on less
        self.sizes = np.bincount(track.shapes)
        self._means = self._solve_means()
        self._sharp: np.ndarray | None = None
        self._principals: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def _solve_means(self) -> np.ndarray:
        """By least squares, since neighbouring beats overlap."""
        track, n_shapes = self.track, len(self.sizes)
        member, windows, shape = np.eye(n_shapes)[track.shapes].T, track.windows(), (n_shapes * track.length,) * 2

        def collect(signal: np.ndarray) -> np.ndarray:
            return (member @ track.pad(high_pass(signal, 0.4 * self.fs))[windows]).ravel()

        def normal(means: np.ndarray) -> np.ndarray:
            return collect(track.overlap_add(means.reshape(n_shapes, -1)[track.shapes], len(self.lead))) + 0.01 * means

        size = 2 << track.length.bit_length()
        response = np.abs(np.fft.rfft(high_pass(np.eye(1, size, size // 2)[0], 0.4 * self.fs)))

        def without_overlap(sums: np.ndarray) -> np.ndarray:
            """Nearly the solution, which halves the iterations."""
            spectra = np.fft.rfft(sums.reshape(n_shapes, -1) / self.sizes[:, None], size) / (response + 0.1)
            return np.fft.irfft(spectra)[:, : track.length].ravel()

        equations, rough = (LinearOperator(shape, own, dtype=float) for own in (normal, without_overlap))
        solved, _ = cg(equations, collect(self.lead), maxiter=7 if len(self.lead) > _SHORT else 5, M=rough)
        return solved.reshape(n_shapes, -1)

    def rest(self) -> np.ndarray:
        """What the mean beats leave."""
        return self.lead - self.track.overlap_add(self._means[self.track.shapes], len(self.lead))

    @property
    def weight_step(self) -> int:
        return max(1, round(self.step * _ONE))

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        return self._means * _ONE, _CURVE_STEP * self.step * _ONE / np.sqrt(self.sizes)

    def _principal(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the mean leaves of those beats, and its principal directions with their lengths."""
        key = int(members.argmax())
        if key not in self._principals:
            if self._sharp is None:
                self._sharp = self.track.pad(high_pass(self.rest().astype(np.float32), 0.35 * self.fs))
            rest = self._sharp[self.track.windows(members)]
            tapered = rest * tukey(self.track.length, 0.25).astype(np.float32)
            if len(tapered) < tapered.shape[1]:
                _, lengths, directions = np.linalg.svd(tapered, full_matrices=False)
            else:
                energies, columns = np.linalg.eigh(tapered.T @ tapered)
                lengths, directions = np.sqrt(energies[::-1].clip(0)), columns.T[::-1]
            self._principals[key] = rest, lengths.astype(float), directions.astype(float)
        return self._principals[key]

    def components(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the `members` that save more bits than they cost, and a step for each."""
        if members.sum() < _FEWEST_FOR_COMPONENTS:
            return np.empty(0), np.empty(0)
        self._rest, lengths, directions = self._principal(members)
        variances = lengths**2 / len(self._rest)
        saved = len(self._rest) / 2 * np.log2((variances / (self.free_variance * self.step**2)).clip(1))
        count = min(int((saved > _COMPONENT_BITS).sum()), MAX_COMPONENTS)
        return directions[:count] * _UNIT, _CURVE_STEP * self.step * _UNIT / lengths[:count]

    def weights(self, basis: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """For the beats of the last `components`; and for each series, whether it is smooth enough to gain by a DWT."""
        unit = basis / _UNIT
        weights = np.linalg.solve(unit @ unit.T + 1e-3 * np.eye(len(unit)), unit @ self._rest.T)

        def bits(series: np.ndarray) -> float:
            return np.log2(1 + np.abs(series) / self.step).sum()

        smooth = [int(bits(np.concatenate(dwt.analyse(row, WEIGHT_LEVELS))) < bits(row) - 10) for row in weights]
        return weights * _ONE, smooth
