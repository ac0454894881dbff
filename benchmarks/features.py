"""The feature methods against their peers."""

import neurokit2
import numpy as np
import pywt
import torch

import ecgdl
from benchmarks.common import mitdb, seconds
from benchmarks.pages import publish
from ecgdl.transforms import Chaos, WaveletMoments
from ecgdl.transforms.features.lyapunov import largest_lyapunov


def swt_moments(leads: np.ndarray) -> np.ndarray:
    details = pywt.swt(leads, "db2", 11, trim_approx=True, norm=True)[:0:-1]
    return np.array([band @ band.T / band.shape[1] for band in details])


def main() -> None:
    segments = ecgdl.read(mitdb("208")).signal[0, : 64 * 1080].reshape(64, 1080)
    batch, chaos = torch.tensor(segments, dtype=torch.float32), Chaos(1080, 360)
    leads, moments = np.random.default_rng(0).normal(size=(12, 8192)), WaveletMoments(8192, list("abcdefghijkl"))
    record = torch.tensor(leads[None], dtype=torch.float32)
    # The same definition but for the boundary; the nonlinear features' peers use other estimators of the same quantity.
    np.testing.assert_allclose(moments(record)[0, :12], swt_moments(leads)[0].diagonal(), rtol=0.01)

    def each(function: object, count: int = 16) -> float:
        return 1000 * seconds(lambda: [function(x) for x in segments[:count]]) / count

    d2 = each(lambda x: chaos.dimension_of(torch.from_numpy(x)))
    batched = 1000 * seconds(lambda: largest_lyapunov(batch, *chaos.wolf)) / len(batch)
    single = each(lambda x: largest_lyapunov(torch.from_numpy(x)[None].float(), *chaos.wolf))
    rosenstein = each(lambda x: neurokit2.complexity_lyapunov(x, delay=60, dimension=4, separation=10))
    rows = [
        [
            "D2",
            d2,
            "NeuroKit2 fractal_correlation",
            each(lambda x: neurokit2.fractal_correlation(x, delay=30, dimension=8)),
        ],
        ["λ, in batches of 64", batched, "NeuroKit2 complexity_lyapunov", rosenstein],
        ["λ, one at a time", single, "NeuroKit2 complexity_lyapunov", rosenstein],
        [
            "wavelet moments, 12 leads",
            1000 * seconds(lambda: moments(record), 9),
            "pywt.swt and NumPy",
            1000 * seconds(lambda: swt_moments(leads)),
        ],
    ]
    publish(
        "features", ["feature", "ms a segment", "peer", "its ms", "ratio"], [[*row, row[3] / row[1]] for row in rows]
    )


if __name__ == "__main__":
    main()
