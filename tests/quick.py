"""The pytest plugin behind `make quick`. It goes by what a test does, so no test needs a mark and no list goes stale.

Left out are the tests that need real recordings, and all but the first few cases of a parametrized test. A test is
skipped at the moment when it starts another Python, exports to ONNX, or trains for more than a few epochs.
"""

import subprocess
from collections import Counter
from pathlib import Path

import pytest
import pytorch_lightning as pl
import torch

MAX_CASES = 2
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

    def export_nothing(*arguments, **options):
        pytest.skip("it exports to ONNX")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess.Popen, "__init__", start_no_python)
        patch.setattr(pl.Trainer, "fit", fit_briefly)
        patch.setattr(torch.onnx, "export", export_nothing)
        yield
