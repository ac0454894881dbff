"""The path that a GPU takes in deterministic mode, forced on the CPU."""

import pytest
import torch

from ecgdl.models import AlexNet, Torchvision, repeatable
from ecgdl.models.attention import SelfAttention


def force_products(monkeypatch):
    monkeypatch.setattr(repeatable, "_needs_products", lambda x: True)


def steps_backwards(output):
    """The names of the operations that a backward pass would run."""
    seen = set()
    waiting = [output.grad_fn]
    while waiting:
        step = waiting.pop()
        if step is not None and step not in seen:
            seen.add(step)
            waiting.extend(earlier for earlier, _ in step.next_functions)
    return " ".join(step.name() for step in seen)


def test_attention_by_products_is_torchs(monkeypatch):
    force_products(monkeypatch)
    query, key, value = torch.randn(3, 2, 4, 11, 8, generator=torch.Generator().manual_seed(0))
    expected = torch.nn.functional.scaled_dot_product_attention(query, key, value)
    torch.testing.assert_close(repeatable.attend(query, key, value), expected)


@pytest.mark.parametrize(("height", "width"), [(1, 2), (6, 6), (13, 7)])
def test_pooling_by_products_is_torchs(monkeypatch, height, width):
    force_products(monkeypatch)
    maps = torch.randn(2, 3, height, width, generator=torch.Generator().manual_seed(0))
    torch.testing.assert_close(repeatable.AdaptiveMean(6)(maps), torch.nn.AdaptiveAvgPool2d(6)(maps))


@pytest.mark.parametrize(
    ("build", "shape", "kernel"),
    [
        (lambda: SelfAttention(8), (2, 8, 5), "ScaledDotProduct"),
        (lambda: AlexNet(3, 2), (1, 3, 64, 64), "AdaptiveAvgPool"),
        (lambda: Torchvision(3, 2, name="alexnet"), (1, 3, 64, 64), "AdaptiveAvgPool"),
    ],
    ids=["attention", "alexnet", "torchvision"],
)
def test_networks_avoid_the_kernels_that_are_not_repeatable(monkeypatch, build, shape, kernel):
    network = build()
    assert kernel in steps_backwards(network(torch.ones(shape)))
    force_products(monkeypatch)
    assert kernel not in steps_backwards(network(torch.ones(shape)))
