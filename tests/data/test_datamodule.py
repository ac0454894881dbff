import numpy as np
import pytest
import torch

from ecgdl.data.datamodule import EcgDataModule, EpochSampler
from ecgdl.data.splits import holdout
from ecgdl.transforms import Scalogram
from tests.helpers import noise_examples


def module(**options):
    examples = noise_examples((30, 4))
    return EcgDataModule(examples, holdout(examples, 0)[0], Scalogram(20, size=16), batch_size=8, **options)


def test_raw_windows_are_moved_and_images_are_made_on_the_device():
    data = module()
    batch = next(iter(data.train_dataloader()))
    assert batch["signal"].shape == (8, 1, 20)
    assert "input" not in batch
    moved = data.transfer_batch_to_device(batch, torch.device("meta"), 0)
    images = data.on_after_batch_transfer(moved, 0)["input"]
    assert images.device.type == "meta"
    assert images.shape == (8, 3, 16, 16)


def test_balancing_draws_a_rare_class_as_often_as_a_common_one():
    labels = torch.cat([batch["label"] for batch in module(balance=1, epoch_size=2000).train_dataloader()])
    assert labels.float().mean() == pytest.approx(0.5, abs=0.04)


def drawn_by(sampler):
    return np.concatenate(list(sampler)).tolist()


def test_processes_share_an_epoch():
    first, second = (EpochSampler(np.arange(20), batch_size=4, seed=0, rank=rank, world_size=2) for rank in (0, 1))
    assert sorted(drawn_by(first) + drawn_by(second)) == list(range(20))


def test_epochs_differ():
    sampler = EpochSampler(np.arange(20), batch_size=4, seed=0, world_size=2)
    first = drawn_by(sampler)
    sampler.set_epoch(1)
    assert drawn_by(sampler) != first
