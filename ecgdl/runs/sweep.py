"""The table that ends every multirun."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from ecgdl.errors import EcgdlError


class FailedJobsError(EcgdlError):
    pass


@dataclass
class Outcome:
    folder: Path | None = None  # None unless there was a sweep
    jobs: list[Path] = field(default_factory=list)
    n_failed: int = 0

    def require_success(self) -> None:
        if self.n_failed:
            raise FailedJobsError(f"{self.n_failed} of {len(self.jobs)} jobs failed; the table says why.")


_outcome: ContextVar[Outcome] = ContextVar("outcome")


@contextmanager
def outcome() -> Iterator[Outcome]:
    """Hydra builds the callback itself, and turns its errors into warnings. This is the way back to the caller."""
    token = _outcome.set(Outcome())
    try:
        yield _outcome.get()
    finally:
        _outcome.reset(token)


class SweepTable(Callback):
    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        self.started = time.time() - 0.02  # file times are coarser than the clock

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from ecgdl.report.comparison import Result, compare

        folder = Path(config.hydra.sweep.dir).absolute()
        paths = [path for path in folder.rglob("job.json") if path.stat().st_mtime >= self.started]
        jobs = sorted((json.loads(path.read_text(encoding="utf-8")) for path in paths), key=lambda job: job["number"])
        by_result: dict[str, Result] = {}
        for job in jobs:
            settings = {key.lstrip("+~"): value for key, _, value in (item.partition("=") for item in job["overrides"])}
            if twin := by_result.get(job["result"]):  # what the two differ in has no effect on them
                twin.settings.update({key: "any" for key, value in settings.items() if twin.settings.get(key) != value})
                continue
            path = folder / job["result"] / "metrics.json"
            metrics = json.loads(path.read_text(encoding="utf-8")) if job["status"] == "ok" else {}
            by_result[job["result"]] = Result(job["result"], settings, metrics, job["status"])

        results, ended = list(by_result.values()), _outcome.get(Outcome())
        ended.folder, ended.jobs = folder, [folder / name for name in by_result]
        ended.n_failed = sum(result.status != "ok" for result in results)
        if results:
            columns = config.report.columns and list(config.report.columns)
            objectives = [job["objective"] for job in jobs if "objective" in job]
            table = compare(results, folder, os.environ.get("ECGDL_COMMAND", ""), columns, objectives)
            print(f"\n{table}\nSaved: {folder / 'comparison.csv'} and comparison.html", flush=True)
