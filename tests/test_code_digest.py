from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch

from ecgdl.code_digest import digest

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


def defined(source):
    """As a notebook defines it: with no file."""
    names = {"__name__": "__main__"}
    exec(source, names)
    return names["Mine"]


@pytest.mark.parametrize(
    ("old", "new"), [("= 3", "= 4"), ("min(", "max("), ("k=1", "k=2"), ("size = 2", "size = 5"), ('"b"', '"c"')]
)
def test_an_edit_to_anything_that_a_class_uses_changes_it(old, new):
    assert digest(defined(CELL)) == digest(defined("\n\n" + CELL)) != digest(defined(CELL.replace(old, new)))


@pytest.mark.parametrize("kind", [list, np.array, torch.tensor, pd.Series, lambda values: np.array([values, values]).T])
def test_captured_values_count(kind):
    def source(values):
        return lambda: values

    for make in source, lambda values: partial(print, values):
        assert digest(make(kind([1, 2]))) == digest(make(kind([1, 2]))) != digest(make(kind([1, 3])))


def test_a_file_that_a_function_names_counts(tmp_path):
    path = tmp_path / "signal.txt"
    path.write_text("1")
    before = digest(partial(np.loadtxt, path))
    path.write_text("22")
    assert digest(partial(np.loadtxt, path)) != before
