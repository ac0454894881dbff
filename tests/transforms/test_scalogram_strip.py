import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError
from ecgdl.transforms import CWT, ScalogramStrip
from tests.helpers import hearts


@pytest.mark.parametrize("band", [1, 4, 7])
def test_a_unit_cosine_has_magnitude_one_in_its_own_band(band):
    strip = ScalogramStrip(128, 32, 2, 9, omega=6)
    signal = torch.cos(2 * torch.pi * 32 / 2 ** (band / 2) * torch.arange(2048) / 128)
    middle = strip.magnitudes(signal[None, None])[0, 0, :, 300:700]
    assert (middle.argmax(0) == band).all()
    np.testing.assert_allclose(middle[band], 1, atol=2e-3)


def test_with_its_wavelet_and_scales_it_is_the_cwt_of_matlab():
    signal = torch.from_numpy(hearts([1], 1024)).float()
    cwt = CWT(1024, "amor", 4)
    high, low = (float(cwt.frequencies[k]) * 128 for k in (2, 14))
    got = ScalogramStrip(128, high, low, 13, omega=6, step=1).magnitudes(signal)
    np.testing.assert_allclose(got[..., 200:-200], cwt(signal)[..., 2:15, 200:-200], atol=3e-4)


@given(st.integers(64, 700), st.integers(1, 3), st.floats(0.5, 20), st.floats(-5, 5))
def test_any_length_fits_and_gain_offset_and_polarity_do_not_count(n_samples, n_leads, gain, offset):
    signal = torch.randn(2, n_leads, n_samples, generator=torch.Generator().manual_seed(n_samples))
    strip = ScalogramStrip(128)
    assert strip(signal).shape == (2, strip.channels(n_leads), (n_samples + 1) // 2)
    np.testing.assert_allclose(strip(offset - gain * signal), strip(signal), atol=5e-3)


def test_the_pdf_step_sees_polarity_and_a_flat_line_stays_finite():
    signal = torch.from_numpy(hearts([1], 512)).float()
    strip = ScalogramStrip(128, pdf="window")
    assert (strip(signal) - strip(-signal)).abs().max() > 0.1
    assert strip(0 * signal).isfinite().all()


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(EcgdlError, match="below 25"):
        ScalogramStrip(50)
