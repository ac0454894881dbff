import numpy as np
import pytest
import torch

from ecgdl.transforms import TwoScales
from tests.helpers import drawn_ecg

BEATS_S = np.arange(0.5, 16, 0.75)


def scaled(signal):
    return TwoScales(128)(torch.from_numpy(signal).float()[None, None])[0].numpy()


def test_gain_offset_and_hum_do_not_count():
    signal = drawn_ecg(BEATS_S, 128, 16)
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 128)
    np.testing.assert_allclose(scaled(40 + 7 * (signal + hum))[:, 128:-128], scaled(signal)[:, 128:-128], atol=0.05)


def test_the_first_channel_keeps_a_change_of_size_and_the_second_evens_it_out():
    signal = drawn_ecg(BEATS_S, 128, 16)
    signal[1024:] *= 0.3
    level, quick = np.sinh(scaled(signal))
    assert level[1400:].max() / level[:700].max() == pytest.approx(0.3, abs=0.03)
    assert quick[1400:].max() / quick[:700].max() > 0.6  # a floor under the size nearby keeps it below 1
