import gc
import http.server
import os
import re
import sys
import threading
import time
from pathlib import Path

import pytest
import torch
from hypothesis import settings
from threadpoolctl import threadpool_limits

from ecgdl.cli.terminal import collect_garbage_less
from ecgdl.cli.train import keep_freed_memory
from ecgdl.records import download
from tests.helpers import closed_port_url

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
    return _folder("ECGDL_DATA")


@pytest.fixture(scope="session")
def reference():
    return _folder("ECGDL_REFERENCE")


_SLOWEST = ("test_recovery.py", "test_train.py", "test_manual.py", "test_predict.py", "test_packaging.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in _SLOWEST)  # so that no worker is left alone with one at the end
    gc.freeze()  # what has been imported need not be searched for cycles again and again
    for item in items:
        if {"physionet", "reference"} & set(item.fixturenames):
            item.add_marker(pytest.mark.realdata)


class _Files(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections.append(self.client_address)

    def do_GET(self):
        server, path = self.server, self.server.root / self.path.lstrip("/")
        server.requests.append((self.path, self.headers.get("Range")))
        server.waiting.append(self)
        server.most_at_once = max(server.most_at_once, len(server.waiting))
        time.sleep(server.delay_s)
        server.waiting.remove(self)
        if server.refusals:
            status, headers = server.refusals.pop(0)
            self.send_response(status)
            for name, value in {**headers, "Content-Length": "0"}.items():
                self.send_header(name, value)
            return self.end_headers()
        if not path.is_file():
            return self.send_error(404)
        body, status = path.read_bytes(), 200
        if (span := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))) and server.ranges:
            body, status = body[int(span[1]) : int(span[2]) + 1 if span[2] else None], 206
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if server.cuts and path.suffix == ".dat":
            server.cuts -= 1
            body, self.close_connection = body[: len(body) // 2], True
        server.sent += len(body)
        return self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback PhysioNet that serves `server.root`. `ranges`, `cuts`, `refusals` and `delay_s` make it misbehave."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Files) as http_server:
        http_server.root, http_server.url = tmp_path / "served", f"http://127.0.0.1:{http_server.server_port}"
        http_server.ranges, http_server.cuts, http_server.sent, http_server.requests = True, 0, 0, []
        http_server.refusals, http_server.delay_s, http_server.connections = [], 0, []
        http_server.waiting, http_server.most_at_once = [], 0
        http_server.handle_error = lambda *args: None
        http_server.root.mkdir()
        monkeypatch.setenv("ECGDL_PHYSIONET_URL", http_server.url)
        threading.Thread(target=http_server.serve_forever, args=(0.01,), daemon=True).start()
        yield http_server
        http_server.shutdown()
