"""A multirun: its folder, what each of its jobs has come to, and the table that ends it."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from ecgdl.errors import EcgdlError
from ecgdl.files import write_json, write_text
from ecgdl.messages import messages_shown
from ecgdl.runs import run_folder

if TYPE_CHECKING:
    from ecgdl.report.comparison import Result

_ENDED = ".ecgdl.jobs"  # how each job of the running sweep has ended; the jobs may be other processes
_DONE = ".done"  # for each identity, the folder in which it finished


class FailedJobsError(EcgdlError):
    """Some jobs of a sweep have failed."""


class _RefusedError(BaseException):
    """Carries an error out of a callback, where Hydra would turn an `Exception` into a warning and go on."""


@dataclass(kw_only=True)
class SweepJob:
    """One job of a sweep.

    Args:
        number: Its place in the sweep, from 0.
        overrides: What it runs.
        result: The folder with its result, within the sweep's: its own, or that of a job with the same identity.
        status: `ok`, or why it failed.
        objective: The metric that the sweeper gets, once that is known.
        identity: What `identity.of_job` gives, once that is known.
    """

    number: int
    overrides: list[str]
    result: str
    status: str = "ok"
    objective: str | None = None
    identity: str | None = None

    def is_held_by(self, folder: Path) -> bool:
        """Whether the run in that folder, finished or not, is this job."""
        return self.identity is not None and run_folder.job_state(folder).get("identity") == self.identity

    def is_finished_in(self, folder: Path) -> bool:
        return self.is_held_by(folder) and (folder / "metrics.json").is_file()

    def finished_twin(self, sweep: Path) -> Path | None:
        """The folder in which a job with the same identity has finished, if there is one."""
        mark = sweep / _DONE / str(self.identity)
        twin = sweep / mark.read_text(encoding="utf-8") if mark.is_file() else None
        return twin if twin and self.is_finished_in(twin) else None

    def note_start(self, folder: Path) -> None:
        write_json(folder / "job.json", {"number": self.number, "overrides": self.overrides, "identity": self.identity})

    def note_finish(self, sweep: Path) -> None:
        write_text(sweep / _DONE / str(self.identity), self.result)

    def note_end(self, sweep: Path) -> None:
        write_json(sweep / _ENDED / f"{self.number}.json", asdict(self))


@dataclass
class Outcome:
    """What a sweep has come to.

    Args:
        folder: None unless there was a sweep.
        jobs: The folders of its distinct results.
        n_failed: Of those.
        held: Keeps the sweep's folder locked.
    """

    folder: Path | None = None
    jobs: list[Path] = field(default_factory=list)
    n_failed: int = 0
    held: ExitStack = field(default_factory=ExitStack)

    def require_success(self) -> None:
        if self.n_failed:
            raise FailedJobsError(f"{self.n_failed} of {len(self.jobs)} jobs failed; the table says why.")


_outcome: ContextVar[Outcome] = ContextVar("outcome")


@contextmanager
def outcome() -> Iterator[Outcome]:
    """The way from `SweepTable` back to the caller: Hydra builds the callback itself."""
    result = Outcome()
    token = _outcome.set(result)
    try:
        with result.held:
            yield result
    except _RefusedError as refusal:
        raise refusal.args[0] from None
    finally:
        _outcome.reset(token)


def is_helper(trainer: Any) -> bool:
    """Whether this process only helps to fit, while another one of a distributed run writes the folders."""
    if not trainer.get("ddp"):
        return False
    from ecgdl.training.distributed import is_first_process

    return not is_first_process()


def _ended_jobs(sweep: Path) -> list[SweepJob]:
    jobs = [SweepJob(**json.loads(path.read_text(encoding="utf-8"))) for path in (sweep / _ENDED).glob("[0-9]*.json")]
    return sorted(jobs, key=lambda job: job.number)


def _results(sweep: Path, jobs: list[SweepJob]) -> list["Result"]:
    """One for each job, and one for all jobs that are the same."""
    from ecgdl.report.comparison import Result

    by_name: dict[tuple[str, str], Result] = {}
    for job in jobs:
        settings = {key.lstrip("+~"): value for key, _, value in (item.partition("=") for item in job.overrides)}
        folder = sweep / job.result
        metrics = {}
        if job.status == "ok":
            # A later job of this sweep may have moved the twin aside.
            folder = next(filter(job.is_finished_in, run_folder.with_earlier(folder)), folder)
            metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
        name = folder.relative_to(sweep).as_posix()
        twin = by_name.setdefault((name, job.status), Result(name, settings, metrics, job.status))
        # What two jobs with one result differ in has no effect on them.
        twin.settings.update({key: "any" for key, value in settings.items() if twin.settings.get(key) != value})
    return list(by_name.values())


class SweepTable(Callback):
    """Claims a sweep's folder before its first job, and compares the jobs after the last."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        self.folder = Path(config.hydra.sweep.dir).absolute()
        self.writes = not is_helper(config.trainer)
        if not self.writes:
            return
        held = _outcome.get(Outcome()).held  # not kept in self, which launchers pickle
        try:
            with messages_shown():
                held.enter_context(run_folder.claimed_for_sweep(self.folder))
        except (EcgdlError, OSError) as error:
            raise _RefusedError(error) from error
        shutil.rmtree(self.folder / _ENDED, ignore_errors=True)  # left by a sweep that was killed
        held.callback(shutil.rmtree, self.folder / _ENDED, ignore_errors=True)

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        from ecgdl.report.comparison import compare

        jobs = _ended_jobs(self.folder) if self.writes else []
        results = _results(self.folder, jobs)
        ended = _outcome.get(Outcome())
        ended.folder = self.folder
        ended.jobs = [self.folder / result.name for result in results]
        ended.n_failed = sum(result.status != "ok" for result in results)
        if results:
            columns = config.report.columns and list(config.report.columns)
            objectives = [job.objective for job in jobs if job.objective]
            table = compare(results, self.folder, os.environ.get("ECGDL_COMMAND", ""), columns, objectives)
            print(f"\n{table}\nSaved: {self.folder / 'comparison.csv'} and comparison.html", flush=True)
