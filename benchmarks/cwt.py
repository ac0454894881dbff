"""CWT magnitudes of 250 windows × 1000 samples × 86 scales against the peers; then whole records."""

import os
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import pywt
import torch

from benchmarks.common import measured, seconds
from benchmarks.pages import publish
from ecgdl.records.synthetic import dipole_heart
from ecgdl.transforms import CWT

N = 1000
WHOLE = "import torch; from ecgdl.transforms import Scalogram; Scalogram(65536)(torch.randn(50, 65536))"


def exact(x: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The magnitudes by the definition, in double precision."""
    omega = 2 * np.pi * np.fft.fftfreq(2 * N)
    filters = 2 * np.exp(-((scales[:, None] * omega - 6) ** 2) / 2) * (omega > 0)
    spectra = np.fft.fft(np.pad(x.astype(float), ((0, 0), (N // 2, N // 2)), "symmetric"))
    return np.abs(np.fft.ifft(spectra[:, None] * filters))[..., N // 2 : -N // 2]


def _fcwt(x: np.ndarray, cwt: CWT, threads: int) -> Callable[[], np.ndarray]:
    """A function that gives the magnitudes by fCWT, which has no edge padding."""
    import fcwt

    wavelet = fcwt.Morlet(3 / np.pi)  # it peaks at 2π/σ·σ, so σ = 6/2π gives the same bandwidth
    n_scales = len(cwt.scales)
    lowest_hz = float(128 * cwt.frequencies[-1])
    highest_hz = float(128 * cwt.frequencies[0])
    grid = fcwt.Scales(wavelet, fcwt.FCWT_LOGSCALES, 128, lowest_hz * 2 ** (-1 / 12), highest_hz, n_scales)
    plan = fcwt.FCWT(wavelet, threads, False, True)

    def magnitudes(_wavelet: object) -> np.ndarray:
        result = np.empty((len(x), n_scales, N), np.float32)
        coefficients = np.zeros((n_scales, N), np.complex64)
        for row, target in zip(x, result, strict=True):
            plan.cwt(row, grid, coefficients)
            np.abs(coefficients, out=target)
        return result

    return partial(magnitudes, wavelet)  # the plan only points to the wavelet, which must outlive it


def _shape_error(magnitudes: np.ndarray, truth: np.ndarray) -> float:
    """The largest error away from the edges, once each band has the truth's scale. The peers differ in both."""
    got = magnitudes[:, 12:48, 200:-200]
    wanted = truth[:, 12:48, 200:-200]
    gain = (got * wanted).sum((0, 2), keepdims=True) / (got * got).sum((0, 2), keepdims=True)
    return np.abs(got * gain - wanted).max()


def main() -> None:
    threads = torch.get_num_threads()
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    import ssqueezepy

    x = np.stack([dipole_heart(i, N, 128).signal[0] for i in range(250)]).astype(np.float32)
    cwt = CWT(N)
    scales = cwt.scales
    morlet = ssqueezepy.Wavelet(("morlet", {"mu": 6.0}), N=N)
    # PyWavelets' cmor with a bandwidth of 2 and a centre of 6/2π is the same Morlet wavelet.
    methods = {
        "ecgdl": lambda: cwt(torch.from_numpy(x)).numpy(),
        "ssqueezepy": lambda: np.abs(ssqueezepy.cwt(x, morlet, scales=scales, padtype="symmetric")[0]),
        "PyWavelets": lambda: np.abs(pywt.cwt(x, scales, f"cmor2-{3 / np.pi}", method="fft")[0]).swapaxes(0, 1),
    }
    if find_spec("fcwt"):
        for count in sorted({1, threads}):
            methods[f"fCWT, {count} thread(s)"] = _fcwt(x, cwt, count)

    truth = exact(x[:8], scales)
    times = {}
    rows = []
    for name, work in methods.items():
        magnitudes = work()[:8]
        is_ours = name == "ecgdl"
        error = np.abs(magnitudes - truth).max() if is_ours else _shape_error(magnitudes, truth)
        relative_error = error / truth.max()
        assert relative_error < (1e-3 if is_ours else 0.1), f"{name} computes something else"
        times[name] = seconds(work, repeats=7)
        rows.append([name, times[name], times[name] / times["ecgdl"], f"{relative_error:.0e}"])
    publish("cwt", ["", "seconds", "time against ecgdl", "error, of the peak"], rows)

    took, peak_mb, _ = measured("-c", WHOLE)
    publish("whole records", ["records", "samples", "seconds", "peak MB"], [[50, 65536, took, round(peak_mb)]])


if __name__ == "__main__":
    main()
