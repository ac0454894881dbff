"""The pytest plugin behind `make quick`. It goes by what a test does, so no test needs a mark and no list goes stale.

Left out are the tests that need real recordings, and all but the first case of a parametrized test. A test is skipped at
the moment when it starts another Python, a sweep, a second run or a second plot, exports to ONNX, or trains for more than
a few epochs.
"""

import subprocess
from collections import Counter
from pathlib import Path

import pytest
import pytorch_lightning as pl
import torch
from hydra._internal.hydra import Hydra
from matplotlib.figure import Figure

MAX_CASES = 1
MAX_EPOCHS = 2
SLOW_PROGRAMS = ("python", "ecgdl", "bash")


@pytest.hookimpl(trylast=True)  # conftest.py gives the realdata marks
def pytest_collection_modifyitems(config, items):
    n_cases = Counter()
    kept = []
    left_out = []
    for item in items:
        test = item.nodeid.partition("[")[0]
        n_cases[test] += 1
        if item.get_closest_marker("realdata") or n_cases[test] > MAX_CASES:
            left_out.append(item)
        else:
            kept.append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


_done = set()  # the steps that the present test, or its fixtures, may not take again


def pytest_runtest_setup():
    _done.clear()


def pytest_runtest_call():
    _done.clear()


def _only_once(function, reason):
    def limited(*arguments, **options):
        if function in _done:
            pytest.skip(reason)
        _done.add(function)
        return function(*arguments, **options)

    return limited


@pytest.fixture(scope="session", autouse=True)
def _without_slow_steps():
    start_process = subprocess.Popen.__init__
    fit = pl.Trainer.fit

    def start_no_python(process, args, *more, **options):
        program = args[0] if isinstance(args, list | tuple) else args
        if Path(program).name.startswith(SLOW_PROGRAMS):
            pytest.skip("it starts another Python")
        start_process(process, args, *more, **options)

    def fit_briefly(trainer, *arguments, **options):
        if (trainer.max_epochs or 0) > MAX_EPOCHS:
            pytest.skip(f"it trains for more than {MAX_EPOCHS} epochs")
        return fit(trainer, *arguments, **options)

    def sweep_nothing(*arguments, **options):
        pytest.skip("it makes a sweep")

    def export_nothing(*arguments, **options):
        pytest.skip("it exports to ONNX")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess.Popen, "__init__", start_no_python)
        patch.setattr(pl.Trainer, "fit", fit_briefly)
        patch.setattr(Hydra, "run", _only_once(Hydra.run, "it makes several runs"))
        patch.setattr(Figure, "savefig", _only_once(Figure.savefig, "it draws several plots"))
        patch.setattr(Hydra, "multirun", sweep_nothing)
        patch.setattr(torch.onnx, "export", export_nothing)
        yield
