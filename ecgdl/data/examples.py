"""Labelled windows in memory-mapped storage: the one form in which every task sees its data."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ecgdl.aliases import old_names
from ecgdl.data.windows import Windowing
from ecgdl.transforms.base import Batch

ORIGIN = ["subject", "record", "lead", "part", "population", "cluster", "segment"]


@dataclass
class ExampleIndex:
    """Who and what the examples are: all that a split may look at.

    `table` has a row per example: subject, record, lead, start_s, population, the part that the data prescribes, the
    number of its segment, and its cluster: the subject, or one name for all subjects who share a signal.
    `labels` are class numbers; a row of 0 and 1 where an example can have several; or, if `numeric`, a row of targets.
    If `per_sample`, they are a row with the class number of each sample, or -1 where it has none.
    """

    name: str
    classes: list[str]
    table: pd.DataFrame
    labels: np.ndarray
    binding_parts: bool
    numeric: bool = field(default=False, kw_only=True)
    per_sample: bool = field(default=False, kw_only=True)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def subjects(self) -> np.ndarray:
        return self.table["subject"].to_numpy()

    @property
    def clusters(self) -> np.ndarray:
        return self.table["cluster"].to_numpy() if "cluster" in self.table else self.subjects

    @property
    def strata(self) -> list[str]:
        """What a split spreads evenly: the classes, or the quartiles of a regression's first target."""
        if not self.numeric:
            return self.classes
        return [f"{low:.4g} to {high:.4g}" for low, high in pairwise(self._quartiles())]

    @property
    def membership(self) -> np.ndarray:
        """`[examples, strata]`, of booleans."""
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
        table, labels = self.table.iloc[rows], self.labels[rows]
        kind = {"numeric": self.numeric, "per_sample": self.per_sample}
        return ExampleIndex(self.name, self.classes, table, labels, self.binding_parts, **kind)

    def known_labels(self, rows: np.ndarray) -> np.ndarray:
        """The labels of these examples; or, in one row, those of all their samples that have one."""
        labels = self.labels[rows]
        return labels[labels >= 0] if self.per_sample else labels


@dataclass
class Examples(ExampleIndex):
    """The windows of a database. `signal` is `[examples, leads, samples]` in mV, mapped from a file in `folder`."""

    folder: Path
    windowing: Windowing
    moments: np.ndarray
    side: np.ndarray
    notes: list[str]

    def __post_init__(self) -> None:
        shape = len(self.table), self.moments.shape[1], self.windowing.n_samples
        self.signal = np.memmap(self.folder / "signal.f32", np.float32, "r", shape=shape)

    def __reduce__(self) -> tuple[Any, ...]:
        # Other processes map the file again; pickling the map would copy all of it.
        return Examples.open, (self.folder,)

    @property
    def n_leads(self) -> int:
        return self.signal.shape[1]

    def contents(self) -> dict[str, list[str]]:
        """For each subject, the `content_ids` of all leads of their recordings."""
        return json.loads((self.folder / "contents.json").read_text(encoding="utf-8"))

    def batch(self, indices: np.ndarray) -> Batch:
        arrays = {"signal": self.signal, "moments": self.moments, "side": self.side, "label": self.labels}
        return {name: torch.from_numpy(np.asarray(array[indices])) for name, array in arrays.items()}

    @classmethod
    def open(cls, folder: Path) -> "Examples":
        about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
        with np.load(folder / "arrays.npz") as stored:
            arrays = dict(stored)
        origins = pd.DataFrame(about["origins"], columns=ORIGIN)
        table = origins.iloc[arrays["origin"]].reset_index(drop=True).assign(start_s=arrays["start_s"])
        return cls(
            about["name"],
            about["classes"],
            table,
            arrays["label"],
            about["binding_parts"],
            folder,
            Windowing(**about["windowing"]),
            arrays["moments"],
            arrays["side"],
            about["notes"],
            numeric=about["numeric"],
            per_sample=about["per_sample"],
        )


__getattr__ = old_names(__name__)
