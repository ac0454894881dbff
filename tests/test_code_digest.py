import abc
import array
import collections
import dataclasses
import enum
import functools
import importlib
import io
import logging
import re
import sqlite3
import sys
import threading
import types
import typing
from contextlib import closing
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import scipy.interpolate
import scipy.signal
import scipy.sparse
import scipy.special
import torch

from ecgdl.code_digest import NoDigest, digest

CELL = """
LIMIT = 3
def helper(x):
    return min(x, LIMIT)
class Base:
    def step(self, x, k=1):
        return [helper(v) for v in x] if x not in {"a", "b"} else self.step(x)
class Mine(Base):
    size = 2
"""


def defined(source, **names):
    """The `Mine` of a source, as a notebook defines it: with no file."""
    names["__name__"] = "__main__"
    exec(source, names)
    return names["Mine"]


def reader_of(values):
    return lambda: values


@pytest.mark.parametrize(
    ("old", "new"), [("= 3", "= 4"), ("min(", "max("), ("k=1", "k=2"), ("size = 2", "size = 5"), ('"b"', '"c"')]
)
def test_an_edit_to_anything_that_a_class_uses_changes_it(old, new):
    assert digest(defined(CELL)) != digest(defined(CELL.replace(old, new)))


def test_code_that_has_only_moved_is_the_same():
    assert digest(defined(CELL)) == digest(defined("\n\n" + CELL))


class WithSlots:
    __slots__ = ("values",)

    def __init__(self, values):
        self.values = values


class Lookup(dict):
    def __init__(self, values):
        self.fallback = values


HOLDERS = {
    "list": list,
    "array": np.array,
    "tensor": torch.tensor,
    "series": pd.Series,
    "transposed": lambda values: np.array([values, values]).T,
    "mask": lambda values: np.ma.masked_array([5, 5], mask=np.array(values) > 2),
    "complex tensor": lambda values: torch.tensor(values) * 1j,
    "sparse tensor": lambda values: torch.tensor(values).to_sparse(),
    "sparse matrix": lambda values: scipy.sparse.csr_array([values]),
    "spline": lambda values: scipy.interpolate.CubicSpline([0, 1], values),
    "slots": WithSlots,
    "subclass of dict": Lookup,
    "default of a dict": lambda values: collections.defaultdict(reader_of(values)),
    "deque": collections.deque,
    "typed array": partial(array.array, "i"),
    "bytearray": bytearray,
    "buffer": lambda values: io.BytesIO(bytes(values)),
    "iterator": iter,
    "view": lambda values: dict(enumerate(values)).values(),
    "bound method": lambda values: np.array(values).__getitem__,
    "built-in method": lambda values: dict(enumerate(values)).get,
    "cached function": lambda values: functools.cache(reader_of(values)),
    "random numbers": np.random.default_rng,
    "pattern": lambda values: re.compile(str(values)),
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("capture", [reader_of, partial(partial, print)], ids=["closure", "partial"])
def test_captured_values_count(holder, capture):
    hold = HOLDERS[holder]
    first = digest(capture(hold([1, 2])))
    assert first == digest(capture(hold([1, 2])))
    assert first != digest(capture(hold([1, 3])))


def test_a_file_that_a_function_names_counts(tmp_path):
    path = tmp_path / "signal.txt"
    path.write_text("1")
    before = digest(partial(np.loadtxt, path))
    path.write_text("22")
    assert digest(partial(np.loadtxt, path)) != before


def test_the_files_of_a_named_folder_count_if_asked_for(tmp_path):
    reader = reader_of(tmp_path)
    (tmp_path / "signal.txt").write_text("1")
    with_files = digest(reader, folders=True)
    without_files = digest(reader)
    (tmp_path / "signal.txt").write_text("22")
    assert digest(reader, folders=True) != with_files
    assert digest(reader) == without_files


def test_an_npz_archive_counts_by_its_content(tmp_path):
    def digest_of(values):
        np.savez(tmp_path / "x.npz", signal=values)
        with np.load(tmp_path / "x.npz") as archive:
            first = digest(reader_of(archive))
            archive["signal"]
            assert digest(reader_of(archive)) == first
        return first

    assert digest_of([1, 2]) != digest_of([1, 3])


def test_what_a_users_module_has_loaded_counts(tmp_path, monkeypatch):
    (tmp_path / "loaded_signals.py").write_text("SIGNAL = [1, 2]")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("loaded_signals")
    reader = defined("Mine = lambda: loaded_signals.SIGNAL", loaded_signals=module)
    before = digest(reader)
    module.SIGNAL = [1, 3]
    assert digest(reader) != before


def has_no_digest(value, reason):
    first = digest(reader_of(value))
    assert isinstance(first, NoDigest)
    assert reason in first.reason
    assert first != digest(reader_of(value))


def test_an_open_file_has_no_digest():
    with open(__file__, "rb") as file:
        has_no_digest(file, "an open file")


def test_a_database_connection_has_no_digest():
    with closing(sqlite3.connect(":memory:")) as connection:
        has_no_digest(connection, "sqlite3.Connection")


def test_a_generator_has_no_digest_and_is_not_used_up():
    numbers = (number for number in range(3))
    has_no_digest(numbers, "a generator")
    assert list(numbers) == [0, 1, 2]


def test_an_hdf5_file_in_memory_has_no_digest():
    with h5py.File("unsaved", "w", driver="core", backing_store=False) as file:
        has_no_digest(file, "HDF5")


def test_an_object_of_an_unknown_library_has_no_digest(monkeypatch):
    monkeypatch.setitem(sys.modules, "stores", types.ModuleType("stores"))
    store = type("Array", (), {"__module__": "stores"})()
    has_no_digest(store, "stores.Array")


class Colour(enum.Enum):
    RED = 1


@dataclasses.dataclass(slots=True)
class Settings:
    colour: Colour = Colour.RED


class Point(typing.NamedTuple):
    x: int


class Abstract(abc.ABC):
    @abc.abstractmethod
    def read(self): ...

    @functools.cached_property
    def size(self):
        return 1


HARMLESS = {
    "logger": lambda: logging.getLogger("mine"),
    "pattern": lambda: re.compile("a+"),
    "ufuncs": lambda: (np.sin, scipy.special.expit, np.add.reduce),
    "functions of numpy": lambda: (np.mean, np.array, np.load, np.random.default_rng, np.r_),
    "functions of scipy": lambda: (scipy.signal.butter, scipy.signal.resample_poly, scipy.signal.sosfiltfilt),
    "functions of torch": lambda: (torch.relu, torch.nn.functional.gelu, torch.nn.functional.max_pool1d),
    "dtypes": lambda: (np.dtype("f4"), np.float32, torch.float32, torch.device("cpu")),
    "builtins": lambda: (len, print, str.lower, Ellipsis, NotImplemented, object()),
    "enum": lambda: Colour.RED,
    "classes": lambda: (Settings(), Point(1), Abstract),
    "types": lambda: (typing.Any, list[int], int | None, typing.TypeVar("T"), typing.Literal["a"]),
    "callback": lambda: pl.callbacks.EarlyStopping("val/loss"),
    "lightning module": pl.LightningModule,
    "lazy parameter": torch.nn.UninitializedParameter,
    "lock": threading.Lock,
    "console": lambda: sys.stderr,
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_values_have_a_digest(name):
    make = HARMLESS[name]
    assert digest(reader_of(make())) == digest(reader_of(make()))


def test_a_global_that_only_shares_its_name_with_an_attribute_does_not_count():
    reader = defined("Mine = lambda record: record.signal", signal=(number for number in range(3)))
    assert digest(reader) == digest(reader)
