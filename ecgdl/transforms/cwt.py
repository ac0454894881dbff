"""The continuous wavelet transform, as MATLAB's `cwtfilterbank` defines it."""

from itertools import pairwise, product

import numpy as np
import torch
from torch import Tensor, nn

from ecgdl.errors import require
from ecgdl.transforms.base import empty_output, fill_missing
from ecgdl.transforms.wavelets import wavelet_named

_CPU_CHUNK = 1 << 18  # coefficients at a time: they stay in the cache
_GPU_CHUNK = 1 << 26
_NEGLIGIBLE = 1e-5  # of a filter's peak
_HALF_WIDTHS = (48, 32, 16, 8)  # in frequencies; a wider filter is cheaper by FFT


class _NarrowScales(nn.Module):
    """Neighbouring scales whose filters span at most 2·`half` frequencies, summed directly as two matrix products.

    A signal followed by its reverse has real cosine coefficients, and moving a band to frequency 0 leaves its
    magnitude alone. The real part then needs only `half` cosines, and the imaginary part `half` sines.
    """

    bins: Tensor
    gains: Tensor
    waves: Tensor

    def __init__(self, filters: np.ndarray, centres: np.ndarray, half: int) -> None:
        super().__init__()
        n = filters.shape[1]
        steps = np.arange(half)
        bins = centres[:, None] + np.array([1, -1])[:, None, None] * steps
        gains = np.take_along_axis(filters[None], bins.clip(0, n - 1), 2) * ((bins >= 0) & (bins < n))
        gains[..., 0] /= 2  # the centre is on both sides
        angles = np.pi * steps[:, None] * (np.arange(n) + 0.5) / n
        self.register_buffer("bins", torch.from_numpy(bins.clip(0, n - 1)), persistent=False)
        self.register_buffer("gains", torch.from_numpy(gains).float(), persistent=False)
        waves = np.stack([np.cos(angles), np.sin(angles)])
        self.register_buffer("waves", torch.from_numpy(waves).float(), persistent=False)

    def forward(self, cosines: Tensor, target: Tensor, fit: int) -> None:
        """Writes the magnitudes into `target`, about `fit` rows of one scale at a time."""
        around_centres = cosines.index_select(1, self.bins.flatten()).unflatten(1, self.bins.shape)
        above, below = (around_centres * self.gains).unbind(1)
        step = max(1, fit // target.shape[1])
        evens = (above + below).split(step)
        odds = (above - below).split(step)
        for even, odd, rows in zip(evens, odds, target.split(step), strict=True):
            imaginary = odd @ self.waves[1]
            real = even @ self.waves[0]
            torch.sqrt(real.square_().addcmul_(imaginary, imaginary), out=rows)


class CWT(nn.Module):
    """The continuous wavelet transform: `[..., n_samples]` → magnitudes `[..., scales, n_samples]`.

    The highest frequency comes first, and a unit cosine has magnitude 1. Missing samples count as the window's mean.

    MATLAB pads N/2 mirrored samples a side. For even N that is one period of the signal followed by its reverse, so
    the magnitudes are symmetric too, and the even positions of the period hold all N of them. An analytic filter has
    only N frequencies, so an inverse FFT of length N gives exactly those positions: half the work, and no error.
    Most scales need no FFT at all: see `_NarrowScales`.

    Args:
        n_samples: The length of a window.
        wavelet: 'amor' for the analytic Morlet, or 'morse'.
        voices: The scales in an octave.

    Attributes:
        frequencies: The centre of each scale, in cycles a sample.
    """

    filters: Tensor
    padded: Tensor
    positions: Tensor
    frequencies: Tensor
    turns: Tensor

    def __init__(self, n_samples: int, wavelet: str = "amor", voices: int = 12) -> None:
        super().__init__()
        mother = wavelet_named(wavelet)
        t = np.arange(n_samples)
        self.n_samples = n_samples
        self.scales = mother.scales(n_samples, voices)
        self._response = mother.response
        if n_samples % 2:
            padded = np.pad(t, n_samples // 2, "symmetric")
            positions = t + n_samples // 2
            self.n_inverse = len(padded)
        else:
            padded = np.r_[t, t[::-1]]
            positions = np.where(t % 2, 2 * n_samples - 1 - t, t) // 2
            self.n_inverse = n_samples
        responses = mother.response(self.scales[:, None] * 2 * np.pi * t[1:] / len(padded))
        filters = np.pad(responses, ((0, 0), (1, 0)))  # 0 at frequency 0
        filters[filters < 1e-9] = 0  # denormal numbers are very slow to multiply
        counts = filters > 2 * _NEGLIGIBLE
        low = counts.argmax(1)
        high = n_samples - 1 - counts[:, ::-1].argmax(1)
        filters /= len(padded)

        # Each scale goes to the narrowest group that holds it and all after it. An odd length allows none.
        half_widths = (high - low + 1) // 2 + 1
        needed = np.maximum.accumulate(half_widths[::-1])[::-1]
        edges = [len(filters) if n_samples % 2 else int((needed > half).sum()) for half in (*_HALF_WIDTHS, 0)]
        centres = (low + high) // 2
        self.n_wide = edges[0]
        self.groups: list[slice] = []
        self.narrow = nn.ModuleList()
        for (first, last), half in zip(pairwise(edges), _HALF_WIDTHS, strict=True):
            if first < last:
                self.groups.append(slice(first, last))
                self.narrow.append(_NarrowScales(filters[first:last], centres[first:last], half))
        buffers = {
            "padded": torch.from_numpy(padded),
            "positions": torch.from_numpy(positions),
            # Each value twice, for the real and the imaginary part.
            "filters": torch.from_numpy(filters).float().repeat_interleave(2, -1),
            "frequencies": torch.from_numpy(mother.peak / (2 * np.pi * self.scales)).float(),
            "turns": torch.from_numpy(np.exp(0.5j * np.pi * t / n_samples).view(float)).float(),
        }
        for name, value in buffers.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, signal: Tensor) -> Tensor:
        n = self.n_samples
        n_scales = len(self.scales)
        require(signal.shape[-1] == n, f"this CWT takes {n} samples, not {signal.shape[-1]}")
        rows = fill_missing(signal.reshape(-1, n).to(self.filters.dtype))
        if torch.compiler.is_exporting():
            return self._by_convolution(rows).reshape(*signal.shape[:-1], n_scales, n)
        result = empty_output((len(rows), n_scales, n), rows)
        fit = max(1, (_CPU_CHUNK if rows.is_cpu else _GPU_CHUNK) // self.n_inverse)
        for first in range(0, len(rows), fit):
            # The filters ignore an offset; taking it out first keeps a flat line at exactly 0.
            centred = rows[first : first + fit] - rows[first : first + fit, :1]
            periods = centred.index_select(1, self.padded)
            spectra = torch.view_as_real(torch.fft.rfft(periods)[:, :n]).flatten(1)
            target = result[first : first + fit]
            if spectra.requires_grad:  # the shortcuts write in place, which autograd cannot follow
                self._by_fft(spectra, target, fit)
                continue
            self._by_fft(spectra, target[:, : self.n_wide], fit)
            turned = spectra * self.turns
            cosines = turned[:, ::2] + turned[:, 1::2]
            for scales, narrow in zip(self.groups, self.narrow, strict=True):
                narrow(cosines, target[:, scales], fit)
        return result.reshape(*signal.shape[:-1], n_scales, n)

    def _by_fft(self, spectra: Tensor, result: Tensor, fit: int) -> None:
        """Fills in the first scales, as many as `result` has."""
        n_rows = max(1, fit // max(result.shape[1], 1))
        for row, band in product(range(0, len(spectra), n_rows), range(0, result.shape[1], fit)):
            target = result[row : row + n_rows, band : band + fit]
            filtered = spectra[row : row + n_rows, None] * self.filters[band : band + target.shape[1]]
            z = torch.fft.ifft(torch.view_as_complex(filtered.unflatten(-1, (-1, 2))), self.n_inverse, norm="forward")
            if z.requires_grad:
                target.copy_(z.abs().index_select(-1, self.positions))
                continue
            # A third of the time of abs(), which guards against an overflow that cannot happen here.
            squares = torch.view_as_real(z).square_()
            magnitudes = (squares[..., 0] + squares[..., 1]).sqrt_()
            if self.n_samples % 2 or not z.is_cpu:
                torch.gather(magnitudes, -1, self.positions.expand(target.shape), out=target)
            else:  # the same in half the time: `complex` interleaves the even and the odd samples
                even, odd = magnitudes.chunk(2, -1)
                torch.complex(even, odd.flip(-1), out=torch.view_as_complex(target.unflatten(-1, (-1, 2))))

    def _by_convolution(self, rows: Tensor) -> Tensor:
        """Computes the magnitudes without complex numbers, which ONNX lacks."""
        n = self.n_samples
        padded = np.pad(np.arange(n), n // 2, "symmetric")
        omega = 2 * np.pi * np.arange(1, n) / len(padded)
        spectra = np.pad(self._response(self.scales[:, None] * omega), ((0, 0), (1, 0)))
        wavelets = np.fft.ifft(spectra, len(padded))[:, ::-1].round(12)
        kernels = torch.tensor(np.concatenate([wavelets.real, wavelets.imag])[:, None], dtype=torch.float32)
        periodic = torch.tensor(padded[np.arange(n // 2 + 1, n // 2 + n + len(padded)) % len(padded)])
        parts = nn.functional.conv1d((rows - rows[:, :1])[:, None, periodic], kernels).square()
        return (parts[:, : len(self.scales)] + parts[:, len(self.scales) :]).sqrt()
