import math

import numpy as np
import pytest
import torch
from torch.nn import functional

from ecgdl import EcgdlError
from ecgdl.training import CrossEntropy, Focal

# The true answers have probabilities of 3/4 and 1/2.
LOGITS = torch.tensor([[0.0, math.log(3)], [0.0, 0.0]])
LABELS = torch.tensor([1, 0])
PLAIN = -np.log([0.75, 0.5])


def test_the_focal_loss_follows_its_formula():
    assert Focal(2)(LOGITS, LABELS).item() == pytest.approx((PLAIN * [1 / 16, 1 / 4]).mean())


def test_classes_weigh_inversely_to_their_share():
    counts = {"train_labels": np.array([0, 1, 1, 1]), "n_classes": 2}
    for loss in CrossEntropy(weighted=True, **counts), Focal(0, weighted=True, **counts):
        assert loss(LOGITS, LABELS).item() == pytest.approx(np.average(PLAIN, weights=[1, 3]))


def test_smoothing_spreads_a_share_of_the_label():
    smooth = -(0.9 * math.log(0.75) + 0.1 * math.log(0.25) + math.log(0.5)) / 2
    assert CrossEntropy(smoothing=0.2)(LOGITS, LABELS).item() == pytest.approx(smooth)


def test_the_focal_loss_of_several_labels_is_torchvisions():
    from torchvision.ops import sigmoid_focal_loss

    generator = torch.Generator().manual_seed(0)
    logits = 5 * torch.randn(50, 4, generator=generator)
    labels = torch.rand(50, 4, generator=generator).round()
    torch.testing.assert_close(Focal(1.5)(logits, labels), sigmoid_focal_loss(logits, labels, -1, 1.5, "mean"))


def test_emphasis_counts_a_class_as_often_as_its_factor():
    torch.manual_seed(0)
    loss = CrossEntropy(emphasis={"b": 3}, classes=["a", "b"])
    logits = torch.randn(4, 2)

    several = torch.rand(4, 2).round()
    repeated = functional.binary_cross_entropy_with_logits(logits[:, [0, 1, 1, 1]], several[:, [0, 1, 1, 1]])
    torch.testing.assert_close(loss(logits, several), 2 * repeated)

    one = torch.tensor([0, 0, 0, 1])
    twice_more = [0, 1, 2, 3, 3, 3]
    torch.testing.assert_close(loss(logits, one), functional.cross_entropy(logits[twice_more], one[twice_more]))


def test_emphasis_on_an_unknown_class_is_refused():
    with pytest.raises(EcgdlError, match="names c"):
        CrossEntropy(emphasis={"c": 3}, classes=["a", "b"])


@pytest.mark.parametrize("settings", [{"smoothing": 0.1}, {"emphasis": {"b": 3}, "classes": ["a", "b"]}])
def test_focal_takes_an_experiments_settings_and_at_gamma_0_is_the_cross_entropy(settings):
    torch.manual_seed(0)
    logits = torch.randn(6, 2)
    for labels in torch.rand(6, 2).round(), torch.arange(6) % 2:
        torch.testing.assert_close(Focal(0, **settings)(logits, labels), CrossEntropy(**settings)(logits, labels))
