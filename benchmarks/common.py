"""Timing and recordings, for all benchmarks."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from ecgdl.records.physionet import PhysioNet

_MITDB_SAMPLES = 650_000  # of each record, at 360 Hz


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The time that the work takes, as the best of several runs."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def mitdb(record: str) -> Path:
    """The header of a record of mitdb, with its annotations beside it."""
    source = PhysioNet(None, "mitdb")
    source.file(f"{record}.atr")
    return source.record(record)[0]


def measured(*arguments: object) -> tuple[float, float, float]:
    """Runs Python with these arguments: its seconds, and its peak resident and peak private memory in MB (Linux)."""
    start = time.perf_counter()
    peaks_kb = {"VmHWM:": 0, "RssAnon:": 0}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:  # getrusage would count this process's own peak too, which a child inherits
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            name, *values = line.split()
            if name in peaks_kb:
                peaks_kb[name] = max(peaks_kb[name], int(values[0]))
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, peaks_kb["VmHWM:"] / 1024, peaks_kb["RssAnon:"] / 1024


def holter(folder: Path, hours: float) -> Path:
    """A two-lead WFDB record of that length: mitdb's records one after another, as often as needed."""
    from ecgdl.data.databases.mitdb import RECORDS

    name = f"holter{round(10 * hours)}"
    n_samples = round(hours * 3600 * 360)
    with (folder / f"{name}.dat").open("wb") as file:
        for k in range(math.ceil(n_samples / _MITDB_SAMPLES)):
            header = mitdb(RECORDS[k % len(RECORDS)])
            file.write(header.with_suffix(".dat").read_bytes())
    signals = "".join(f"{name}.dat 212 200 11 1024 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    (folder / f"{name}.hea").write_text(f"{name} 2 360 {n_samples}\n{signals}")
    return folder / f"{name}.hea"
