import pytest
import torch
from torch.nn import functional

from ecgdl import EcgdlError
from ecgdl.training import CrossEntropy, Focal


def test_emphasis_counts_a_class_as_often_as_its_factor():
    torch.manual_seed(0)
    loss, logits = CrossEntropy(emphasis={"b": 3}, classes=["a", "b"]), torch.randn(4, 2)
    several, one, twice_more = torch.rand(4, 2).round(), torch.tensor([0, 0, 0, 1]), [0, 1, 2, 3, 3, 3]
    repeated = functional.binary_cross_entropy_with_logits(logits[:, [0, 1, 1, 1]], several[:, [0, 1, 1, 1]])
    torch.testing.assert_close(loss(logits, several), 2 * repeated)
    torch.testing.assert_close(loss(logits, one), functional.cross_entropy(logits[twice_more], one[twice_more]))
    with pytest.raises(EcgdlError, match="names c"):
        CrossEntropy(emphasis={"c": 3}, classes=["a", "b"])


@pytest.mark.parametrize("settings", [{"smoothing": 0.1}, {"emphasis": {"b": 3}, "classes": ["a", "b"]}])
def test_focal_takes_an_experiments_settings_and_at_gamma_0_is_the_cross_entropy(settings):
    torch.manual_seed(0)
    logits = torch.randn(6, 2)
    for labels in torch.rand(6, 2).round(), torch.arange(6) % 2:
        torch.testing.assert_close(Focal(0, **settings)(logits, labels), CrossEntropy(**settings)(logits, labels))
