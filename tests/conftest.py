"""Seals the tests off from the network and the user's files, and gives them real data and a loopback PhysioNet."""

import functools
import gc
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest
import torch
from hydra._internal.hydra import Hydra
from hypothesis import settings
from threadpoolctl import threadpool_limits

from ecgdl.cli.terminal import collect_garbage_less
from ecgdl.cli.train import keep_freed_memory
from ecgdl.records import download
from tests.helpers import closed_port_url
from tests.loopback import FileServer

# Tests run on the CPU whatever the machine has; test_devices.py gives the cards back to its own processes.
os.environ.setdefault("ECGDL_TEST_CARDS", os.environ.get("CUDA_VISIBLE_DEVICES", "all"))
os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
if os.environ.get("PYTEST_XDIST_WORKER"):  # workers that each use every core stall each other
    os.environ["OMP_NUM_THREADS"] = "1"
    torch.set_num_threads(1)
    threadpool_limits(1)

collect_garbage_less()
keep_freed_memory()
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _sealed(tmp_path_factory):
    """No test reaches the real PhysioNet or the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGDL_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("TORCH_HOME", str(tmp_path_factory.mktemp("torch")))
        patch.setenv("ECGDL_PHYSIONET_URL", closed_port_url())
        if loopback := {"linux": "lo", "darwin": "lo0"}.get(sys.platform):
            patch.setenv("GLOO_SOCKET_IFNAME", loopback)
        patch.setenv("WANDB_MODE", "offline")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setattr(download, "PAUSES_S", (0, 0, 0))
        yield


def _folder(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def physionet():
    """The folder of real recordings, with a sub-folder for each database."""
    return _folder("ECGDL_DATA")


@pytest.fixture(scope="session")
def reference():
    """The folder of other programs' outputs."""
    return _folder("ECGDL_REFERENCE")


@pytest.fixture(scope="session", autouse=True)
def _onnx_operators_listed_once():
    """torch lists all of onnxscript's operators anew for every export, which takes over a second each time."""
    with pytest.MonkeyPatch.context() as patch:
        if "onnxruntime" in sys.modules:  # a test that exports has been collected
            with suppress(ImportError, AttributeError):  # these names are private, and may move
                from torch.onnx._internal.exporter._registration import onnxscript_apis

                patch.setattr(onnxscript_apis, "get_torchlib_ops", functools.cache(onnxscript_apis.get_torchlib_ops))
        yield


@pytest.fixture(scope="session", autouse=True)
def _hydra_mode_found_once():
    """Hydra composes a command's configuration twice, the first time only to see whether it sets `hydra.mode`."""
    get_mode = Hydra.get_mode
    modes = {}

    def remembered_mode(hydra, config_name, overrides):
        providers = {source.provider for source in hydra.config_loader.get_sources()}
        if "command-line" in providers or any("hydra.searchpath" in item for item in overrides):
            return get_mode(hydra, config_name, overrides)  # a test's own files may change
        choices = [item for item in overrides if "." not in item.partition("=")[0] or "hydra.mode=" in item]
        key = (config_name, *choices)
        if key not in modes:
            modes[key] = get_mode(hydra, config_name, choices)
        return modes[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Hydra, "get_mode", remembered_mode)
        yield


_SLOWEST = (
    "test_contract.py", "test_train.py", "test_recovery.py", "test_packaging.py", "test_manual.py", "test_shipped.py",
    "test_predict.py", "test_benchmarks.py",
)  # fmt: skip


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in _SLOWEST)  # so that no worker is left alone with one at the end
    gc.freeze()  # what has been imported need not be searched for cycles again and again
    for item in items:
        if {"physionet", "reference"} & set(item.fixturenames):
            item.add_marker(pytest.mark.realdata)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback PhysioNet, to which every download goes."""
    with FileServer(tmp_path / "served") as file_server:
        monkeypatch.setenv("ECGDL_PHYSIONET_URL", file_server.url)
        threading.Thread(target=file_server.serve_forever, args=(0.01,), daemon=True).start()
        yield file_server
        file_server.shutdown()
