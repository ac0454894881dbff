import numpy as np
import pytest
import pywt
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError
from ecgdl.transforms import MODWT, SpectralMatrix, WaveletMoments
from ecgdl.transforms.features.factors import common_factors

WAVELETS = ["haar", "db2", "db3", "db4", "sym4", "coif1"]


def noise(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(0), dtype=torch.float64)


@given(st.integers(8, 700), st.sampled_from(WAVELETS))
def test_energy_is_kept_at_any_length(n, wavelet):
    x = noise(2, n)
    torch.testing.assert_close(MODWT(n, wavelet)(x).square().sum((1, 2)), x.square().sum(1), rtol=1e-5, atol=0)


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_it_is_the_normalised_swt_up_to_a_shift(wavelet):
    x = noise(256)
    theirs = pywt.swt(x.numpy(), wavelet, 4, trim_approx=True, norm=True)[::-1]
    for ours, band in zip(MODWT(256, wavelet, 4)(x).numpy(), theirs, strict=True):
        assert min(np.abs(np.roll(ours, shift) - band).max() for shift in range(256)) < 1e-5


def test_only_levels_clear_of_the_boundary_are_kept():
    assert [MODWT(8192, wavelet).levels for wavelet in WAVELETS] == [13, 11, 10, 10, 10, 10]
    with pytest.raises(EcgdlError, match="allow 11 levels"):
        MODWT(8192, "db2", 12)
    ramp = torch.arange(512.0)[None, None] / 512  # db2 removes a line; only the wrap-around could leave anything
    assert WaveletMoments(512, ["a"], "db2", "var")(ramp).max() < 1e-12


def test_white_noise_halves_its_variance_each_level_and_keeps_its_correlation():
    x = noise(400, 2, 1024)
    x[:, 1] = 0.6 * x[:, 0] + 0.8 * x[:, 1]
    transform = WaveletMoments(1024, ["a", "b"], last_level=5)
    mean = dict(zip(transform.names, transform(x).mean(0).tolist(), strict=True))
    assert [mean[f"var b, level {j}"] * 2**j for j in range(1, 6)] == pytest.approx([1] * 5, abs=0.04)
    assert [mean[f"cor a×b, level {j}"] for j in range(1, 6)] == pytest.approx([0.6] * 5, abs=0.02)


@pytest.mark.parametrize("options", [{}, {"stabilise": True}, {"factors": 2}])
def test_flat_and_missing_leads_give_numbers(options):
    x = noise(2, 3, 300).float()
    x[0, 0] = 2.5
    x[0, 1] = torch.nan
    x[1] = 0
    assert WaveletMoments(300, list("abc"), **options)(x).isfinite().all()
    assert WaveletMoments(300, list("abc"), **options).to("meta")(x.to("meta")).device.type == "meta"


def test_a_common_factor_is_found_under_a_noisy_lead():
    source = torch.sin(torch.arange(4000.0) / 9)
    x = torch.tensor([1.0, -2, 0.5])[:, None] * source + torch.tensor([0.1, 0.1, 3])[:, None] * noise(3, 4000)
    assert np.corrcoef(common_factors(x[None], 1)[0, 0], source)[0, 1] < -0.9


def test_the_spectral_matrix_of_white_noise_is_its_covariance():
    mixing = torch.tensor([[1.0, 0], [1, 2]], dtype=torch.float64)
    spectra = SpectralMatrix(1000, ["a", "b"])(mixing @ noise(200, 2, 1000))
    torch.testing.assert_close(spectra.mean((0, 1))[..., 0], mixing @ mixing.T, atol=0.05, rtol=0)
