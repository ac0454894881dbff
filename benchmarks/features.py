"""The feature methods against their peers."""

from collections.abc import Callable

import neurokit2
import numpy as np
import pywt
import torch

import ecgdl
from benchmarks.common import mitdb, seconds
from benchmarks.pages import publish
from ecgdl.transforms import Chaos, WaveletMoments


def swt_moments(leads: np.ndarray) -> np.ndarray:
    """The wavelet covariances of each level, by PyWavelets."""
    details = pywt.swt(leads, "db2", 11, trim_approx=True, norm=True)[:0:-1]
    return np.array([band @ band.T / band.shape[1] for band in details])


def _row(feature: str, ours_ms: float, peer: str, peer_ms: float) -> list[object]:
    return [feature, ours_ms, peer, peer_ms, peer_ms / ours_ms]


def _nonlinear_rows() -> list[list[object]]:
    """D2 and λ. Their peers use other estimators of the same quantities."""
    segments = ecgdl.read(mitdb("208")).signal[0, : 64 * 1080].reshape(64, 1080)
    batch = torch.tensor(segments, dtype=torch.float32)
    chaos = Chaos(1080, 360)

    def ms_each(function: Callable[[np.ndarray], object], count: int = 16) -> float:
        return 1000 * seconds(lambda: [function(x) for x in segments[:count]]) / count

    d2 = ms_each(lambda x: chaos.dimension_of(torch.from_numpy(x)))
    peer_d2 = ms_each(lambda x: neurokit2.fractal_correlation(x, delay=30, dimension=8))
    batched = 1000 * seconds(lambda: chaos.lyapunov(batch)) / len(batch)
    single = ms_each(lambda x: chaos.lyapunov(torch.from_numpy(x)[None].float()))
    rosenstein = ms_each(lambda x: neurokit2.complexity_lyapunov(x, delay=60, dimension=4, separation=10))
    return [
        _row("D2", d2, "NeuroKit2 fractal_correlation", peer_d2),
        _row("λ, in batches of 64", batched, "NeuroKit2 complexity_lyapunov", rosenstein),
        _row("λ, one at a time", single, "NeuroKit2 complexity_lyapunov", rosenstein),
    ]


def _moments_row() -> list[object]:
    """The wavelet moments. Their peer has the same definition, but for the boundary."""
    leads = np.random.default_rng(0).normal(size=(12, 8192))
    moments = WaveletMoments(8192, list("abcdefghijkl"))
    record = torch.tensor(leads[None], dtype=torch.float32)
    np.testing.assert_allclose(moments(record)[0, :12], swt_moments(leads)[0].diagonal(), rtol=0.01)
    ours_ms = 1000 * seconds(lambda: moments(record), repeats=9)
    peer_ms = 1000 * seconds(lambda: swt_moments(leads))
    return _row("wavelet moments, 12 leads", ours_ms, "pywt.swt and NumPy", peer_ms)


def main() -> None:
    publish("features", ["feature", "ms a segment", "peer", "its ms", "ratio"], [*_nonlinear_rows(), _moments_row()])


if __name__ == "__main__":
    main()
