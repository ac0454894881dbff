"""The Lightning DataModule: it moves raw windows, and transforms them where the model is."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn
from torch.utils.data import DataLoader, Dataset, Sampler

from ecgdl.data.examples import Examples
from ecgdl.data.mixup import mixed
from ecgdl.data.splits import Fold
from ecgdl.errors import require_count
from ecgdl.transforms.augment import Augment
from ecgdl.transforms.base import Batch, Transform

_FEW_EXAMPLES = 30  # a subject with fewer counts as having so many, or a single odd one would be drawn all the time


class _Batches(Dataset[Batch]):
    """A batch for an array of indices, or for the number of one of the `fixed` arrays."""

    def __init__(self, examples: Examples, side: np.ndarray | None, fixed: Sequence[np.ndarray] = ()) -> None:
        self.examples = examples
        self.side = side
        self.fixed = fixed

    def __len__(self) -> int:
        return len(self.fixed)

    def __getitem__(self, key: np.ndarray | int) -> Batch:
        indices = self.fixed[key] if isinstance(key, int) else key
        batch = self.examples.batch(indices)
        if self.side is not None:
            batch["side"] = torch.from_numpy(self.side[indices]).float()
        return batch


class _LateLoader(DataLoader[Batch]):
    """A loader whose workers start with the first batch.

    Lightning makes the iterator before it tells a resumed run's epoch.
    """

    def __iter__(self) -> Iterator[Batch]:  # type: ignore[override]
        yield from super().__iter__()


class EpochSampler(Sampler[np.ndarray]):
    """Batches of indices. Their order follows from the seed and the epoch alone, so a resumed run repeats it.

    With `weights`, an epoch draws examples in proportion to them. Each of `world_size` processes takes its share.
    """

    def __init__(
        self,
        indices: np.ndarray,
        batch_size: int,
        seed: int,
        weights: np.ndarray | None = None,
        epoch_size: int | None = None,
        rank: int = 0,
        world_size: int = 1,
    ) -> None:
        self.indices = indices
        self.batch_size = batch_size
        self.seed = seed
        self.weights = weights
        self.rank = rank
        self.world_size = world_size
        self.epoch = 0
        self.per_process = math.ceil((epoch_size or len(indices)) / world_size)
        ends_in_single_example = self.per_process > batch_size > 1 and self.per_process % batch_size == 1
        if ends_in_single_example:  # batch normalisation cannot learn from one
            self.per_process -= 1

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return math.ceil(self.per_process / self.batch_size)

    def __iter__(self) -> Iterator[np.ndarray]:
        rng = np.random.default_rng([self.seed, self.epoch])
        count = self.per_process * self.world_size
        if self.weights is None:
            order = np.resize(rng.permutation(self.indices), count)
        else:
            order = rng.choice(self.indices, count, p=self.weights / self.weights.sum())
        share = order[self.rank :: self.world_size]
        for start in range(0, len(share), self.batch_size):
            yield share[start : start + self.batch_size]


class EcgDataModule(pl.LightningDataModule):
    """Serves batches of `signal`, `moments`, `side` and `label`, and adds `input` once they have reached the device.

    Args:
        examples: The windows.
        fold: Which of them are for training, validation and testing.
        transform: Makes `input` of `signal`. None leaves that to the LightningModule, which can train it.
        batch_size: The examples of a batch, in each process.
        seed: Decides the order of the training examples.
        balance: From 0 to 1: rare classes are drawn more often, at 1 as often as common ones.
        epoch_size: The examples of an epoch; None for as many as the training part has.
        augment: Changes the training signals.
        side: `[examples, features]`, in place of the examples' own side features.
        num_workers: Processes that fetch batches. The order does not depend on it.
        views: Applied to each batch on the device, before `augment`.
        balance_subjects: From 0 to 1: within a class, subjects with few examples are drawn more often.
        mixup: Above 0, the training windows are blended in pairs after `augment`: see `ecgdl.data.mixup`.
    """

    def __init__(
        self,
        examples: Examples,
        fold: Fold,
        transform: Transform | None,
        batch_size: int = 32,
        seed: int = 0,
        balance: float = 0.0,
        epoch_size: int | None = None,
        augment: nn.Module | None = None,
        side: np.ndarray | None = None,
        num_workers: int = 0,
        views: Callable[[Batch], Batch] | None = None,
        balance_subjects: float = 0.0,
        mixup: float = 0.0,
    ) -> None:
        super().__init__()
        require_count("data.batch_size", batch_size)
        self.examples = examples
        self.fold = fold
        self.transform = transform
        self.batch_size = batch_size
        self.seed = seed
        self.balance = balance
        self.epoch_size = epoch_size
        self.augment = augment
        self.side = side
        self.num_workers = num_workers
        self.views = views
        self.balance_subjects = balance_subjects
        self.mixup = mixup

    def _loader(self, batches: EpochSampler | list[np.ndarray]) -> DataLoader[Batch]:
        fixed = batches if isinstance(batches, list) else []
        sampler = None if isinstance(batches, list) else batches
        return _LateLoader(
            _Batches(self.examples, self.side, fixed),
            batch_size=None,
            sampler=sampler,
            num_workers=self.num_workers,
            persistent_workers=self.num_workers > 0,
            pin_memory=self.trainer is not None and self.trainer.strategy.root_device.type == "cuda",
            generator=torch.Generator(),  # or it would draw on the random numbers of dropout and augmentation
        )

    def _in_order(self, indices: np.ndarray) -> DataLoader[Batch]:
        return self._loader([indices[i : i + self.batch_size] for i in range(0, len(indices), self.batch_size)])

    def _weights(self) -> np.ndarray | None:
        """How often each training example is drawn; None for each once."""
        balancing = self._balancing_weights()
        of_sources = self.examples.source_weights
        if of_sources is None:
            return balancing
        return of_sources[self.fold.train] * (1 if balancing is None else balancing)

    def _balancing_weights(self) -> np.ndarray | None:
        """Those that even out kinds and subjects. A kind is a set of classes, or a quartile of the targets."""
        if not (self.balance or self.balance_subjects):
            return None
        training = self.examples.only(self.fold.train)
        _, kind, counts = np.unique(training.membership, axis=0, return_inverse=True, return_counts=True)
        kind = kind.ravel()
        weights = counts[kind] ** -float(self.balance)
        if not self.balance_subjects:
            return weights
        of_subject = training.table.groupby([kind, "subject"])["subject"].transform("size").to_numpy()
        shares = of_subject.clip(_FEW_EXAMPLES) ** -float(self.balance_subjects)
        return weights * shares * (counts / np.bincount(kind, shares))[kind]

    def train_dataloader(self) -> DataLoader[Batch]:
        """This process's share of the training part, in a new order each epoch."""
        sampler = EpochSampler(
            indices=self.fold.train,
            batch_size=self.batch_size,
            seed=self.seed,
            weights=self._weights(),
            epoch_size=self.epoch_size,
            rank=self.trainer.global_rank if self.trainer else 0,
            world_size=self.trainer.world_size if self.trainer else 1,
        )
        overfits = getattr(self.trainer, "overfit_batches", 0) > 0
        return self._loader(list(sampler) if overfits else sampler)  # a list is the same in every epoch

    def val_dataloader(self) -> DataLoader[Batch]:
        """The validation part in order.

        Every process validates on all of it, so all of them decide alike and no example is padded in.
        """
        return self._in_order(self.fold.val)

    def test_dataloader(self) -> DataLoader[Batch]:
        """The test part in order."""
        return self._in_order(self.fold.test)

    @torch.no_grad()
    def on_after_batch_transfer(self, batch: Batch, dataloader_idx: int) -> Batch:
        """Applies the views, the augmentation and the transform to a batch on its device."""
        device = batch["signal"].device
        training = self.trainer is not None and self.trainer.training
        if self.views is not None:
            batch = self.views(batch)
        if isinstance(self.augment, Augment) and training and self.examples.per_sample:
            signal, label = self.augment.to(device).with_labels(batch["signal"], batch["label"])
            batch = {**batch, "signal": signal, "label": label}
        elif self.augment is not None and training:
            batch = {**batch, "signal": self.augment.to(device)(batch["signal"])}
        if self.mixup and training:
            batch = mixed(batch, self.mixup, self.examples.numeric)
        if self.transform is None:
            return batch
        return {**batch, "input": self.transform.to(device).train(training).of_batch(batch)}
