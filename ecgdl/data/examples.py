"""Labelled windows in memory-mapped storage: the one form in which every task sees its data."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ecgdl.aliases import old_names
from ecgdl.data.attributes import value_of
from ecgdl.data.cache import cached
from ecgdl.data.covariates import Covariate
from ecgdl.data.database import Segment
from ecgdl.data.windows import Windowing
from ecgdl.transforms.base import Batch


@dataclass
class ExampleIndex:
    """Who and what the examples are: all that a split may look at.

    `table` has a row per example: subject, record, lead, start_s, population, the part that the data prescribes, the
    number of its segment, and its cluster: the subject, or one name for all subjects who share a signal.
    `labels` are class numbers; a row of 0 and 1 where an example can have several, with NaN for unknown; or, if
    `numeric`, a row of targets. If `per_sample`, they are a row with the class number of each sample, or -1 where it
    has none. `segments` are what the examples were cut from. They are not cached, so edited attributes count.
    """

    name: str
    classes: list[str]
    table: pd.DataFrame
    labels: np.ndarray
    binding_parts: bool
    numeric: bool = field(default=False, kw_only=True)
    per_sample: bool = field(default=False, kw_only=True)
    segments: Sequence[Segment] = field(default=(), kw_only=True, repr=False)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def subjects(self) -> np.ndarray:
        """Who each example is from."""
        return self.table["subject"].to_numpy()

    @property
    def clusters(self) -> np.ndarray:
        """For each example, the unit that a split never divides."""
        return self.table["cluster"].to_numpy() if "cluster" in self.table else self.subjects

    def attribute(self, name: str) -> np.ndarray:
        """Each example's value of an attribute, as text; empty where it is not known.

        Args:
            name: Such as `age`, in any case.
        """
        values = np.array([value_of(segment.attributes, name) for segment in self.segments], object)
        return values[self.table["segment"]]

    @property
    def source_weights(self) -> np.ndarray | None:
        """The weight of each example's source; None unless the sources of combined data differ in theirs."""
        weights = [segment.origin.weight if segment.origin else 1.0 for segment in self.segments]
        return np.array(weights, float)[self.table["segment"]] if len(set(weights)) > 1 else None

    @property
    def has_unknown_labels(self) -> bool:
        """Whether there is an example of which it is not known if it has some class."""
        return self.labels.dtype.kind == "f" and bool(np.isnan(self.labels).any())

    @property
    def strata(self) -> list[str]:
        """What a split spreads evenly: the classes, or the quartiles of a regression's first target."""
        if not self.numeric:
            return self.classes
        return [f"{low:.4g} to {high:.4g}" for low, high in pairwise(self._quartiles())]

    @property
    def membership(self) -> np.ndarray:
        """Which strata each example belongs to: `[examples, strata]`, of booleans."""
        if self.numeric:
            edges = self._quartiles()
            return np.digitize(self.labels[:, :1], edges[1:-1]) == np.arange(len(edges) - 1)
        if self.per_sample:
            return np.column_stack([(self.labels == c).any(1) for c in range(len(self.classes))])
        if self.labels.ndim > 1:
            return self.labels > 0
        return self.labels[:, None] == np.arange(len(self.classes))

    def _quartiles(self) -> np.ndarray:
        edges = np.quantile(self.labels[:, 0], np.linspace(0, 1, 5))
        return np.r_[np.unique(edges[:-1]), edges[-1]]

    def only(self, rows: np.ndarray) -> "ExampleIndex":
        """The index of these examples. Its strata owe nothing to the others."""
        return ExampleIndex(
            name=self.name,
            classes=self.classes,
            table=self.table.iloc[rows],
            labels=self.labels[rows],
            binding_parts=self.binding_parts,
            numeric=self.numeric,
            per_sample=self.per_sample,
            segments=self.segments,
        )

    def known_labels(self, rows: np.ndarray) -> np.ndarray:
        """The labels of these examples, to count classes by; or, in one row, those of all their samples that have one.

        An unknown label is given as its class's share among the known ones, so that it moves no share.
        """
        labels = self.labels[rows]
        if self.has_unknown_labels:
            is_known = ~np.isnan(labels)
            return np.where(is_known, labels, np.nansum(labels, 0) / is_known.sum(0).clip(1))
        return labels[labels >= 0] if self.per_sample else labels


@dataclass
class Examples(ExampleIndex):
    """The windows of a database, as `prepare` makes them.

    `signal` is `[examples, leads, samples]` in mV, mapped from a file in `folder`.

    Args:
        name: The database's name.
        classes: The classes in the order of the model's outputs; for regression, the names of the targets.
        table: A row for each example: subject, record, lead, part, population, cluster, segment and start_s.
        labels: `[examples]` class numbers; `[examples, classes]` of 0, 1 and NaN for unknown, or of targets; or
            `[examples, samples]` class numbers, with -1 for a sample that has none.
        binding_parts: The default split keeps to the table's parts.
        folder: The entry of the cache that holds them.
        windowing: How they were cut, with the leads settled.
        moments: `[examples, leads, 2]`: the mean and deviation of each one's recording, in mV.
        side: `[examples, features]`: the RR intervals in seconds, and the logarithms of their ratios.
        notes: What the user should know of the data.
        numeric: The labels are a regression's targets.
        per_sample: Each sample has a label.
        segments: What they were cut from; the table's `segment` counts in it.
        covariates: Those of the model that is to see them.
        covariate_values: `[examples, covariates]`, if there are any: see `Covariate.coded`.
    """

    folder: Path
    windowing: Windowing
    moments: np.ndarray
    side: np.ndarray
    notes: list[str]
    covariates: list[Covariate] = field(default_factory=list, kw_only=True)
    covariate_values: np.ndarray | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        shape = len(self.table), self.moments.shape[1], self.windowing.n_samples
        self.signal = np.memmap(self.folder / "signal.f32", np.float32, "r", shape=shape)

    def __reduce__(self) -> tuple[Any, ...]:
        # Other processes map the file again; pickling the map would copy all of it.
        return Examples.open, (self.folder,)

    @property
    def n_leads(self) -> int:
        """The leads of a window."""
        return self.signal.shape[1]

    def contents(self) -> dict[str, list[str]]:
        """For each subject, the `content_ids` of all leads of their recordings."""
        return _read_json(self.folder / "contents.json")

    def batch(self, indices: np.ndarray) -> Batch:
        """The `signal`, `moments`, `side`, `label` and any `covariates` of these examples, as tensors."""
        arrays = {"signal": self.signal, "moments": self.moments, "side": self.side, "label": self.labels}
        if self.covariate_values is not None:
            arrays["covariates"] = self.covariate_values
        return {name: torch.from_numpy(np.asarray(array[indices])) for name, array in arrays.items()}

    def with_covariates(self, covariates: list[Covariate]) -> "Examples":
        """The same examples, with their values of a model's covariates in each batch.

        Args:
            covariates: The model's.
        """
        if not covariates:
            return self
        values = np.column_stack([covariate.coded(self.attribute(covariate.name)) for covariate in covariates])
        examples = replace(self, covariates=covariates, covariate_values=values)
        examples.signal = self.signal  # a folder that is not cached lasts as long as its first map
        return examples

    def for_training_on(self, rows: np.ndarray) -> "Examples":
        """The same examples, as a model that is trained on `rows` is to see them.

        A lead slot that none of those fills is closed, and zero in all the others, as it will be in prediction.
        Without such a slot they are returned as they are.
        """
        if not self.windowing.lead_slots:
            return self
        slots = _read_json(self.folder / "slots.json")
        segments = self.table["segment"].iloc[rows].unique()
        filled = {slot for number in segments for slot in slots[str(number)]["filled"]}
        closed = [
            slot for slot in self.windowing.lead_slots if slot not in filled or slot in self.windowing.closed_slots
        ]
        if closed == self.windowing.closed_slots:
            return self
        windowing = replace(self.windowing, closed_slots=closed)
        folder = cached("examples", (self.folder.name, closed), lambda copy: self._copy(copy, windowing), self.name)
        return replace(self, folder=folder, windowing=windowing, moments=Examples.open(folder).moments)

    def _copy(self, folder: Path, windowing: Windowing) -> None:
        """Writes the examples to `folder`, with nothing in the slots that `windowing` closes."""
        shutil.copytree(self.folder, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        can_derive = not {"I", "II"} & set(windowing.closed_slots)
        slots = _read_json(folder / "slots.json")
        signal = np.memmap(folder / "signal.f32", np.float32, "r+", shape=self.signal.shape)
        with np.load(folder / "arrays.npz") as stored:
            arrays = dict(stored)
        for number, rows in self.table.groupby("segment").indices.items():
            lost = [] if can_derive else slots[str(number)]["derived"]
            for slot in windowing.closed_slots + lost:
                channel = windowing.lead_slots.index(slot)
                if slot in slots[str(number)]["filled"]:
                    signal[rows, channel] = np.where(np.isnan(signal[rows, channel]), np.nan, 0)  # padding stays
                    arrays["moments"][rows, channel] = 0
        signal.flush()
        np.savez(folder / "arrays.npz", allow_pickle=False, **arrays)
        about = _read_json(folder / "about.json") | {"windowing": asdict(windowing)}
        (folder / "about.json").write_text(json.dumps(about), encoding="utf-8")

    @classmethod
    def open(cls, folder: Path) -> "Examples":
        """Opens the examples that were written to a folder of the cache."""
        about = _read_json(folder / "about.json")
        with np.load(folder / "arrays.npz") as stored:
            arrays = dict(stored)
        origins = pd.DataFrame(about["origins"])
        table = origins.iloc[arrays["origin"]].reset_index(drop=True).assign(start_s=arrays["start_s"])
        return cls(
            name=about["name"],
            classes=about["classes"],
            table=table,
            labels=arrays["label"],
            binding_parts=about["binding_parts"],
            folder=folder,
            windowing=Windowing(**about["windowing"]),
            moments=arrays["moments"],
            side=arrays["side"],
            notes=about["notes"],
            numeric=about["numeric"],
            per_sample=about["per_sample"],
        )


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


__getattr__ = old_names(__name__)
