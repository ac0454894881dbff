"""Reading, preparing and downloading a whole database: PTB-XL, in `$ECGDL_DATA`."""

import http.server
import os
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from functools import partial
from pathlib import Path

import wfdb

import ecgdl
from benchmarks.common import seconds
from benchmarks.pages import publish
from ecgdl.data.databases import ptbxl
from ecgdl.data.prepare import prepare
from ecgdl.data.windows import Windowing
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.physionet import PhysioNet

DELAY_S = 0.03  # a round trip; a new connection with TLS costs two more
DOWNLOADED = 100
FIRST_STEP = """
import os, sys, pytorch_lightning, ecgdl
class Stop(pytorch_lightning.Callback):
    def on_train_batch_end(self, *_):
        os._exit(0)
ecgdl.train("experiment=ptbxl", callbacks=[Stop()], folder=sys.argv[1])
"""


class _Distant(http.server.SimpleHTTPRequestHandler):
    """Serves a folder with the delays of a distant host."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self) -> None:
        time.sleep(2 * DELAY_S)
        super().setup()

    def do_GET(self) -> None:
        time.sleep(DELAY_S)
        self.path = "/" + self.path.split("/", 3)[-1]  # without the database's name and version
        super().do_GET()

    def log_message(self, *_: object) -> None:
        pass


def downloads(source: Path, names: list[str], folder: Path) -> tuple[float, float]:
    """The seconds that ecgdl and urllib take to fetch these records of `source` from a server on this machine."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), partial(_Distant, directory=str(source))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        os.environ["ECGDL_PHYSIONET_URL"] = url
        os.environ["no_proxy"] = "127.0.0.1"

        def one_by_one() -> None:
            for name in names:
                for suffix in ".hea", ".dat":
                    urllib.request.urlretrieve(f"{url}/ptb-xl/1/{name}{suffix}", folder / "file")

        (folder / "root").mkdir()
        ours = seconds(lambda: PhysioNet(str(folder / "root"), "ptb-xl").fetch_records(names), repeats=1)
        peer = seconds(one_by_one, repeats=1)
        server.shutdown()
    return ours, peer


def main(folder: Path) -> None:
    os.environ["ECGDL_CACHE"] = str(folder / "cache")
    source = PhysioNet(None, "ptb-xl").folder
    headers = sorted(source.glob("records100/*/*.hea"))
    step = max(1, len(headers) // 500)
    some = [str(path.with_suffix("")) for path in headers[::step]]
    ours = seconds(lambda: [ecgdl.read(name) for name in some]) / len(some)
    peer = seconds(lambda: [wfdb.rdsamp(name) for name in some]) / len(some)
    rows: list[list[object]] = [["read a record (ms)", 1000 * ours, "`wfdb.rdsamp`", 1000 * peer, peer / ours]]

    windowing = Windowing(100, 10, leads=list(TWELVE_LEADS))
    took = seconds(lambda: prepare(ptbxl.database(), windowing, screen=False), repeats=1)
    count = len(ptbxl.database().segments)
    whole = peer * count
    rows.append([f"prepare {count} records (s)", took, "the same, only reading", whole, whole / took])

    names = [path.relative_to(source).with_suffix("").as_posix() for path in headers[:DOWNLOADED]]
    ours, peer = downloads(source, names, folder)
    rows.append([f"download {len(names)} records (s)", ours, "`urllib`, one by one", peer, peer / ours])

    start = partial(subprocess.run, [sys.executable, "-c", FIRST_STEP, folder / "run"], check=True, capture_output=True)
    start()  # fills the cache
    rows.append(["a second `experiment=ptbxl`, to its first step (s)", seconds(start, repeats=1), "", "", ""])
    publish("databases", ["", "ecgdl", "peer", "its time", "ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
