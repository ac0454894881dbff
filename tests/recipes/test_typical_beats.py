"""The task of the shipped twelve_lead."""

import numpy as np
import pytest
import torch

import ecgdl
from ecgdl.data import from_arrays
from ecgdl.recipes.typical_beats import typical_beats
from tests.helpers import hearts, scalars

FS = 100


def pulses(heights_mv, period_s):
    """Leads of Gaussian pulses with a deviation of 20 ms."""
    phase_s = (np.arange(10 * FS) / FS) % period_s - period_s / 2
    return torch.tensor(np.outer(heights_mv, np.exp(-((phase_s / 0.02) ** 2) / 2))[None], dtype=torch.float32)


@pytest.mark.parametrize("period_s", [0.8, 0.937, 1.3])
def test_the_typical_beat_has_each_leads_height_and_sign(period_s):
    heights_mv = np.array([1.0, -0.5, 2.0])
    beats = typical_beats(pulses(heights_mv, period_s) + 3, FS)[0].numpy()
    peak = np.abs(beats[0]).argmax()
    assert peak == pytest.approx(28, abs=2)
    np.testing.assert_allclose(beats[:, peak] - beats[:, -1], heights_mv, rtol=0.1)


def test_padding_and_flat_windows_give_finite_beats():
    padded = pulses([1.0], 0.8)
    padded[..., 300:] = torch.nan
    beats = typical_beats(torch.cat([padded, torch.zeros_like(padded)]), FS)
    assert beats[0].max() > 0.8
    assert not beats[1].any()


def test_every_member_learns_to_tell_the_beats(tmp_path):
    rng = np.random.default_rng(0)
    data = from_arrays(hearts(rng.uniform(0.5, 3, 48), 512), rng.integers(2, size=(48, 2)), 128, range(48))
    task = "task=labels_and_beats", "task.weight=100"
    model = "transform=waveform", "model=ensemble", "model.count=2", "model.member.widths=[8,8,8,8,8,16]"
    quick = "trainer.max_epochs=30", "optimizer.lr=0.01", "+trainer.check_val_every_n_epoch=30", "report.figures=false"
    ecgdl.train(*task, *model, *quick, data=data, folder=tmp_path)
    losses = scalars(tmp_path, "train/loss_step")
    assert losses[0] == pytest.approx(100 + np.log(2), abs=0.5)  # the targets have a variance of 1
    assert losses[-1] < 75
