from functools import partial

import pytest
import torch
from torch import nn

from ecgdl import EcgdlError
from ecgdl.inference.embedding import embed
from ecgdl.models import Ensemble, XResNet1d
from ecgdl.models.attention import SelfAttention

MEMBER = partial(XResNet1d, 1, 2, widths=[4, 8], strides=[2, 2])


def test_each_member_learns_from_its_own_share_and_all_predict_together():
    torch.manual_seed(0)
    ensemble = Ensemble(MEMBER, 3)
    x = torch.randn(6, 1, 32)
    ensemble(x)[2:4].sum().backward()
    assert [bool(member.head.out.weight.grad.any()) for member in ensemble.members] == [False, True, False]
    torch.testing.assert_close(ensemble.eval()(x), sum(member(x) for member in ensemble.members) / 3)
    assert embed(ensemble, x, None).shape == (6, 3 * 16)


def test_a_member_that_is_already_built_is_refused():
    with pytest.raises(EcgdlError, match="_partial_"):
        Ensemble(MEMBER())


def test_attention_is_the_transformer_layer_of_torch():
    torch.manual_seed(0)
    ours = SelfAttention(8)
    theirs = nn.TransformerEncoderLayer(8, 4, 16, 0.0, batch_first=True, norm_first=True)
    ours.project[1].load_state_dict({"weight": theirs.self_attn.in_proj_weight, "bias": theirs.self_attn.in_proj_bias})
    ours.merge.load_state_dict(theirs.self_attn.out_proj.state_dict())
    ours.mix[1].load_state_dict(theirs.linear1.state_dict())
    ours.mix[3].load_state_dict(theirs.linear2.state_dict())
    maps = torch.randn(2, 8, 11)
    torch.testing.assert_close(ours(maps), theirs(maps.transpose(1, 2)).transpose(1, 2))
