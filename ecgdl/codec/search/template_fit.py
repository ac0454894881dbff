"""How the encoder learns a lead's codebook. Nothing here is part of the format."""

from typing import final

import numpy as np
from scipy.signal.windows import tukey
from scipy.sparse.linalg import LinearOperator, cg

from ecgdl.codec.format import dwt
from ecgdl.codec.format.templates import MAX_COMPONENTS, UNIT_BITS, WEIGHT_LEVELS
from ecgdl.codec.format.track import Track
from ecgdl.codec.search.beat_search import high_pass

_ONE = 1 << dwt.FRACTION
_UNIT = 1 << UNIT_BITS
_CURVE_STEP = 1.5  # against the residual's step, after allowing for how often a curve is used
_COMPONENT_BITS = 600  # what a component must save
_FEWEST_FOR_COMPONENTS = 40
_SHORT = 20_000  # samples


@final
class TemplateFit:
    """The `Codebook` of a lead. Its baseline never counts: the DWT codes that cheaply."""

    def __init__(self, track: Track, lead: np.ndarray, fs: float) -> None:
        self.track = track
        self.lead = lead
        self.fs = fs
        self.step = 1.0  # the residual coder's, in converter steps
        self.free_variance = 0.17  # in squared steps: the residual coder spends nothing on less
        self.sizes = np.bincount(track.shapes)
        self._means = self._solve_means()
        self._sharp: np.ndarray | None = None
        self._principals: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def _solve_means(self) -> np.ndarray:
        """The mean beat of each shape: by least squares, since neighbouring beats overlap."""
        track = self.track
        n_shapes = len(self.sizes)
        member = np.eye(n_shapes)[track.shapes].T
        windows = track.windows()

        def collect(signal: np.ndarray) -> np.ndarray:
            beats = track.pad(high_pass(signal, 0.4 * self.fs))[windows]
            return (member @ beats).ravel()

        def normal(means: np.ndarray) -> np.ndarray:
            beats = means.reshape(n_shapes, -1)[track.shapes]
            return collect(track.overlap_add(beats, len(self.lead))) + 0.01 * means

        size = 2 << track.length.bit_length()
        impulse = np.eye(1, size, size // 2)[0]
        response = np.abs(np.fft.rfft(high_pass(impulse, 0.4 * self.fs)))

        def without_overlap(sums: np.ndarray) -> np.ndarray:
            """Nearly the solution, which halves the iterations."""
            spectra = np.fft.rfft(sums.reshape(n_shapes, -1) / self.sizes[:, None], size) / (response + 0.1)
            return np.fft.irfft(spectra)[:, : track.length].ravel()

        n_unknowns = n_shapes * track.length
        equations = LinearOperator((n_unknowns, n_unknowns), normal, dtype=float)
        rough = LinearOperator((n_unknowns, n_unknowns), without_overlap, dtype=float)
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
                lengths = np.sqrt(energies[::-1].clip(0))
                directions = columns.T[::-1]
            self._principals[key] = rest, lengths.astype(float), directions.astype(float)
        return self._principals[key]

    def components(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The components of the `members` that save more bits than they cost, and a step for each."""
        if members.sum() < _FEWEST_FOR_COMPONENTS:
            return np.empty(0), np.empty(0)
        self._rest, lengths, directions = self._principal(members)
        variances = lengths**2 / len(self._rest)
        saved = len(self._rest) / 2 * np.log2((variances / (self.free_variance * self.step**2)).clip(1))
        count = min(int((saved > _COMPONENT_BITS).sum()), MAX_COMPONENTS)
        return directions[:count] * _UNIT, _CURVE_STEP * self.step * _UNIT / lengths[:count]

    def weights(self, basis: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """The weights of the last `components`' beats, and for each row 1 if it is smooth enough to gain by a DWT."""
        unit = basis / _UNIT
        weights = np.linalg.solve(unit @ unit.T + 1e-3 * np.eye(len(unit)), unit @ self._rest.T)

        def bits(series: np.ndarray) -> float:
            return np.log2(1 + np.abs(series) / self.step).sum()

        smooth = [int(bits(dwt.analyse_flat(row, WEIGHT_LEVELS)) < bits(row) - 10) for row in weights]
        return weights * _ONE, smooth
