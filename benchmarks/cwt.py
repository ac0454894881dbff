"""CWT magnitudes of 250 windows × 1000 samples × 86 scales against the peers; then whole records."""

import os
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
    omega = 2 * np.pi * np.fft.fftfreq(2 * N)
    filters = 2 * np.exp(-((scales[:, None] * omega - 6) ** 2) / 2) * (omega > 0)
    spectra = np.fft.fft(np.pad(x.astype(float), ((0, 0), (N // 2, N // 2)), "symmetric"))
    return np.abs(np.fft.ifft(spectra[:, None] * filters))[..., N // 2 : -N // 2]


def main() -> None:
    threads = torch.get_num_threads()
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    import ssqueezepy

    x = np.stack([dipole_heart(i, N, 128).signal[0] for i in range(250)]).astype(np.float32)
    cwt = CWT(N)
    scales, morlet = cwt.scales, ssqueezepy.Wavelet(("morlet", {"mu": 6.0}), N=N)
    # PyWavelets' cmor with a bandwidth of 2 and a centre of 6/2π is the same Morlet wavelet.
    peers = {
        "ecgdl": lambda: cwt(torch.from_numpy(x)).numpy(),
        "ssqueezepy": lambda: np.abs(ssqueezepy.cwt(x, morlet, scales=scales, padtype="symmetric")[0]),
        "PyWavelets": lambda: np.abs(pywt.cwt(x, scales, f"cmor2-{3 / np.pi}", method="fft")[0]).swapaxes(0, 1),
    }
    if find_spec("fcwt"):
        import fcwt

        # Its Morlet peaks at 2π/σ·σ, so σ = 6/2π gives the same bandwidth. It has no edge padding.
        wavelet, lowest, highest = fcwt.Morlet(3 / np.pi), *(128 * cwt.frequencies[[-1, 0]]).tolist()
        grid = fcwt.Scales(wavelet, fcwt.FCWT_LOGSCALES, 128, lowest * 2 ** (-1 / 12), highest, len(scales))

        def fast(plan: fcwt.FCWT) -> np.ndarray:
            result, work = np.empty((len(x), len(scales), N), np.float32), np.zeros((len(scales), N), np.complex64)
            for row, target in zip(x, result, strict=True):
                plan.cwt(row, grid, work)
                np.abs(work, out=target)
            return result

        for count in sorted({1, threads}):
            peers[f"fCWT, {count} thread(s)"] = lambda plan=fcwt.FCWT(wavelet, count, False, True): fast(plan)  # noqa: B008

    truth, rows = exact(x[:8], scales), []
    for name, work in peers.items():
        # The peers scale each band differently and treat the edges differently: compare shapes away from the edges.
        got, wanted = (values[:8, 12:48, 200:-200] for values in (work(), truth))
        gain = (
            1 if name == "ecgdl" else (got * wanted).sum((0, 2), keepdims=True) / (got * got).sum((0, 2), keepdims=True)
        )
        error = np.abs(work()[:8] - truth).max() if name == "ecgdl" else np.abs(got * gain - wanted).max()
        rows.append([name, seconds(work, 7), f"{error / truth.max():.0e}"])
        assert error < (1e-3 if name == "ecgdl" else 0.1) * truth.max(), f"{name} computes something else"
    publish(
        "cwt",
        ["", "seconds", "time against ecgdl", "error, of the peak"],
        [[n, s, s / rows[0][1], e] for n, s, e in rows],
    )
    took, peak_mb, _ = measured("-c", WHOLE)
    publish("whole records", ["records", "samples", "seconds", "peak MB"], [[50, 65536, took, round(peak_mb)]])


if __name__ == "__main__":
    main()
