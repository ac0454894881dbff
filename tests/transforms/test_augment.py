import numpy as np
import pytest
import torch

from ecgdl.transforms.augment import Augment, Augmentation

T = torch.arange(400.0)


def augmented(signal, recorded=None, keep_length=True, **settings):
    torch.manual_seed(0)
    return Augment(Augmentation(**settings), recorded, keep_length)(signal.expand(200, -1, -1))


def test_nothing_changes_by_default():
    assert (augmented(T[None]) == T).all()


def test_a_shift_is_a_rotation():
    shifted = augmented(T[None], shift=0.5)[:, 0]
    assert (shifted == (T + shifted[:, :1]) % 400).all()
    assert len(shifted[:, 0].unique()) > 100


def test_a_crop_is_a_stretch_of_the_known_samples():
    cropped = augmented(torch.where(T < 300, T, torch.nan)[None], crop=0.25, keep_length=False)[:, 0]
    assert (cropped == cropped[:, :1] + T[:100]).all()
    assert 280 < cropped.max() < 300


def test_stretching_keeps_the_middle_and_bounds_the_speed():
    stretched = augmented(T[None], stretch=0.2)[:, 0]
    speed = (stretched[:, 250] - stretched[:, 200]) / 50
    assert (stretched[:, 200] == 200).all()
    assert 0.19 < speed.log().abs().max() <= 0.2001


def test_the_gain_fills_its_range():
    assert 0.29 < augmented(torch.ones(3, 10), gain=0.3).log().abs().max() <= 0.3001


def test_polarity_inverts_its_share_of_the_windows():
    assert (augmented(torch.ones(3, 10), polarity=0.25) < 0).float().mean() == pytest.approx(0.25, abs=0.08)


def test_lead_dropout_leaves_one_lead():
    assert (augmented(torch.ones(3, 10), lead_dropout=1).sum(1) == 1).all()


def test_noise_has_the_asked_ratio():
    clean = torch.sin(T)[None]
    noise = augmented(clean, torch.randn(3, 5000), noise=1, noise_db=(10, 10)) - clean
    torch.testing.assert_close(10 * (clean.var() / noise.var(-1)).log10(), torch.full((200, 1), 10.0))


def test_it_follows_the_device():
    settings = Augmentation(shift=0.5, crop=0.5, stretch=0.1, gain=0.1, polarity=0.5, lead_dropout=0.1, noise=0.5)
    assert Augment(settings, torch.ones(3, 50)).to("meta")(torch.empty(2, 3, 40, device="meta")).shape == (2, 3, 40)


def test_few_leads_keeps_some_leads_whole_and_often_the_first_alone():
    torch.manual_seed(0)
    kept = Augment(Augmentation(few_leads=0.5))(torch.ones(4000, 12, 4))
    assert set(kept.unique().tolist()) == {0, 1}
    assert (kept.amin(2) == kept.amax(2)).all()
    counts = kept[:, :, 0].sum(1)
    alone = np.log(2) / np.log(12)  # a count is 12 to a uniform power, rounded down
    assert (counts == 12).float().mean() == pytest.approx(0.5, abs=0.03)
    assert ((counts == 1) & (kept[:, 0, 0] == 1)).float().mean() == pytest.approx(alone / 4 * 13 / 12, abs=0.015)
    assert Augment(Augmentation(few_leads=1, lead_dropout=0.9))(torch.ones(500, 12, 4)).any(2).any(1).all()
    assert Augment(Augmentation(few_leads=1))(torch.eye(12)[7, :, None].expand(99, 12, 4))[:, 7].all()


def test_the_only_lead_among_empty_slots_is_never_dropped():
    signal = torch.stack([0 * T, T, 0 * T])
    torch.testing.assert_close(augmented(signal, lead_dropout=0.9), signal.expand(200, -1, -1))
