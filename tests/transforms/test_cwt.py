import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgdl.transforms import CWT

RESPONSES = {
    "amor": lambda w: 2 * np.exp(-((w - 6) ** 2) / 2),
    "morse": lambda w: 2 * (np.e * 3 / 20) ** (20 / 3) * w**20 * np.exp(-(w**3)),
}


def plain_cwt(x, wavelet, scales):
    """The definition, in double precision and with no shortcut."""
    n = len(x)
    padded = np.pad(x, n // 2, "symmetric")
    omega = 2 * np.pi * np.fft.fftfreq(len(padded))
    filters = np.where(omega > 0, RESPONSES[wavelet](scales[:, None] * np.abs(omega)), 0)
    return np.abs(np.fft.ifft(np.fft.fft(padded) * filters))[:, n // 2 : n // 2 + n]


def test_scales_are_matlabs():
    assert len(CWT(500).scales) == 74
    assert len(CWT(1000).scales) == 86
    morse = CWT(1000, "morse", voices=96).frequencies
    assert morse[0] == pytest.approx(0.4341, abs=1e-4)
    assert morse[-1] == pytest.approx(0.0033, abs=5e-5)


@pytest.mark.parametrize("wavelet", RESPONSES)
def test_a_cosine_gives_the_filters_response_at_every_scale_and_time(wavelet):
    cwt = CWT(1000, wavelet)
    omega = 2 * np.pi * 0.05
    magnitudes = cwt(torch.cos(omega * (torch.arange(1000, dtype=torch.float64) + 0.5))).numpy()
    expected = RESPONSES[wavelet](cwt.scales * omega) / 2
    np.testing.assert_allclose(magnitudes, np.broadcast_to(expected[:, None], magnitudes.shape), atol=1e-5)
    assert magnitudes.max() == pytest.approx(1, abs=0.03)


def test_an_impulse_gives_the_morlets_gaussian_envelope():
    cwt = CWT(1001)
    t = np.arange(1001) - 500
    magnitudes = cwt(torch.tensor(t == 0).float()).numpy()
    scales = cwt.scales[12:50, None]
    np.testing.assert_allclose(
        magnitudes[12:50], np.exp(-((t / scales) ** 2) / 2) * np.sqrt(2 / np.pi) / scales, atol=1e-6
    )


@given(st.integers(20, 1200), st.sampled_from(list(RESPONSES)), st.integers(1, 16))
def test_any_length_equals_the_definition(n, wavelet, voices):
    x = np.random.default_rng(n).normal(size=n)
    cwt = CWT(n, wavelet, voices)
    np.testing.assert_allclose(cwt(torch.tensor(x)), plain_cwt(x, wavelet, cwt.scales), atol=2e-5)


@pytest.mark.parametrize("shape", [(2, 300, 1000), (5, 65536)])
def test_batches_that_take_several_chunks_equal_the_definition(shape):
    x = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    cwt = CWT(shape[-1], voices=2)
    last = cwt(x).flatten(0, -3)[-1]
    np.testing.assert_allclose(last, plain_cwt(x.flatten(0, -2)[-1].numpy(), "amor", cwt.scales), atol=2e-5)


def test_gradients_agree_with_finite_differences():
    x = torch.randn(2, 24, dtype=torch.float64, generator=torch.Generator().manual_seed(0), requires_grad=True)
    cwt = CWT(24, voices=2).double()
    step = 1e-6 * torch.eye(24, dtype=torch.float64)[5]
    cwt(x).sum().backward()
    slope = (cwt(x.detach() + step) - cwt(x.detach() - step)).sum((1, 2)) / 2e-6
    torch.testing.assert_close(x.grad[:, 5], slope, atol=1e-6, rtol=1e-5)
