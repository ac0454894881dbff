"""The embeddings of many recordings, as a table or an array file."""

import math
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import require
from ecgdl.files import atomic, require_replaceable, write_csv
from ecgdl.inference.batches import mean_of_usable


@dataclass
class EmbeddingTable:
    """Collects a vector of `size` values for each recording, or with `by_window` for each window."""

    size: int
    by_window: bool = False
    places: list[list[Any]] = field(default_factory=list)
    vectors: list[np.ndarray] = field(default_factory=list)

    @property
    def place_names(self) -> list[str]:
        return ["file", "start_s", "end_s"] if self.by_window else ["file"]

    def add(self, file: str, spans_s: tuple[np.ndarray, np.ndarray], vectors: np.ndarray, faults: list[str]) -> None:
        if self.by_window:
            self.places += [[file, start_s, end_s] for start_s, end_s in zip(*spans_s, strict=True)]
            self.vectors.extend(vectors)
        else:
            self.places.append([file])
            self.vectors.append(mean_of_usable(vectors, faults))

    def clear(self) -> None:
        self.places.clear()
        self.vectors.clear()

    def header(self) -> list[str]:
        return [*self.place_names, *(f"e{k}" for k in range(self.size))]

    def rows(self) -> Iterator[list[Any]]:
        for place, vector in zip(self.places, self.vectors, strict=True):
            yield place + ["" if math.isnan(value) else float(f"{value:.7g}") for value in vector]

    def _is_earlier_table(self, path: Path) -> bool:
        if path.suffix == ".csv":
            with path.open(encoding="utf-8") as file:
                return file.readline().startswith(("file,e0", "file,start_s,end_s,e0"))
        if path.suffix == ".npz":
            with np.load(path) as arrays:
                return set(arrays) - {"start_s", "end_s"} == {"embeddings", "file"}
        array = np.load(path, mmap_mode="r")  # a bare array is known only by its shape
        return array.dtype == np.float32 and array.shape[1:] == (self.size,)

    def check_target(self, path: Path, files: Sequence[str], force: bool = False) -> None:
        """Refuses a path that `write` must not replace. `files` are the recordings."""
        require(path.suffix in (".csv", ".npy", ".npz"), "--output must end in .csv, .npy or .npz")
        is_input = any(path.resolve() == Path(file).resolve() for file in files)
        require(not is_input, f"{path} is one of the recordings: choose another name")
        require_replaceable(path, self._is_earlier_table, force)

    def write(self, path: Path) -> None:
        if path.suffix == ".csv":
            write_csv(path, self.header(), self.rows())
            return
        with atomic(path) as scratch:
            if path.suffix == ".npy":
                np.save(scratch, np.array(self.vectors))
            else:
                arrays = {
                    name: np.array([place[k] for place in self.places]) for k, name in enumerate(self.place_names)
                }
                _write_npz(scratch, {"embeddings": np.array(self.vectors), **arrays})


def _write_npz(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Writes arrays as `np.savez` does, which cannot write one that is named `file`."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
