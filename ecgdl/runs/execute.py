"""One job of a run or a sweep, from its Hydra configuration to its validation objective."""

import json
import logging
import math
import os
import shlex
import traceback
from contextlib import chdir, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ecgdl.errors import EcgdlError, InputMismatchError, first_line
from ecgdl.files import write_text
from ecgdl.messages import complain, explain, messages_shown
from ecgdl.runs import resume, run_folder
from ecgdl.runs.config import Config, as_yaml, drop_inherited, insert_live, keys_of, read_option, resolve
from ecgdl.runs.provenance import RUN_FORMAT, provenance
from ecgdl.runs.resume_trust import untrusted
from ecgdl.runs.source_options import expand_sources
from ecgdl.runs.sweep import SweepJob, is_helper

if TYPE_CHECKING:
    from ecgdl.inference.predictor import Predictor
    from ecgdl.runs.checks import Checked
    from ecgdl.runs.job import Job

log = logging.getLogger(__name__)

_STAND_INS = {"signal": "waveform", "features": "modwt"}  # for the default transform, by what a model takes


@dataclass(frozen=True, kw_only=True)
class _Request:
    """What a job is asked to run, and where."""

    config: Config
    overrides: list[str]
    command: str
    folder: Path
    resumes: bool = False


@dataclass
class Execution:
    """Runs the jobs of one command. Hydra calls it for each.

    Args:
        program: The start of a command that repeats this one.
        live: The objects that were given in Python, by their group.
        folder: Of the last job.
        predictor: The model of a single run, once it is trained.
        helps: Another process of a distributed run writes the folder.
    """

    program: list[str]
    live: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    predictor: "Predictor | None" = None
    helps: bool = False

    def __call__(self, cfg: DictConfig) -> float:
        hydra = HydraConfig.get()
        self.folder = Path(hydra.runtime.output_dir)
        is_sweep = hydra.mode == RunMode.MULTIRUN
        is_shared = is_sweep or "hydra.run.dir" in str(hydra.overrides.hydra)
        try:
            with messages_shown(), chdir("."):  # the user's code may change the directory
                if is_sweep:
                    return self._run_in_sweep(cfg, hydra, self.folder.resolve())
                return self._run(self._request(cfg, list(hydra.overrides.task), self.folder))
        finally:
            if not (self.helps and is_shared):
                with suppress(OSError):
                    self.folder.rmdir()  # if Hydra made it for nothing

    def _request(self, cfg: DictConfig, overrides: list[str], folder: Path, *more: str) -> _Request:
        """Resolves the configuration, or reads a resumed run's. `more` is what the command needs beside overrides."""
        config = resolve(cfg)
        drop_inherited(config, overrides)
        expand_sources(config)
        insert_live(config, self.live)
        command = shlex.join([*self.program, *overrides, *more])
        resumes = bool(config["resume"])
        if resumes and not _is_finished(folder):
            config, command = resume.stored_config(folder, config, overrides)
        return _Request(config=config, overrides=overrides, command=command, folder=folder, resumes=resumes)

    def _run_in_sweep(self, cfg: DictConfig, hydra: Any, folder: Path) -> float:
        sweep = Path(hydra.runtime.cwd, hydra.sweep.dir).resolve()
        overrides = list(hydra.overrides.task)
        entry = SweepJob(number=hydra.job.num, overrides=overrides, result=folder.relative_to(sweep).as_posix())
        # The sweep's settings are needed to repeat one of its jobs; its list of jobs is not.
        alone = ["hydra.mode=RUN"] if hydra.sweeper.params else []
        log.info("\nJob %s: %s", entry.number, " ".join(overrides))
        try:
            objective = self._run(self._request(cfg, overrides, folder, *alone), entry, sweep)
        except Exception as error:  # one failed job does not lose the others
            entry.status = f"failed: {first_line(Exception(explain(error)))}"
            objective = math.nan
            if isinstance(error, EcgdlError | OSError):
                complain(error)
            else:
                traceback.print_exc()
        if not self.helps:
            entry.note_end(sweep)
        return objective

    def _run(self, request: _Request, entry: SweepJob | None = None, sweep: Path | None = None) -> float:
        if request.resumes and _is_finished(request.folder):
            log.info("%s is finished already.", request.folder)
            return math.nan
        # Imported here, so that --help and a mistyped override answer without loading torch.
        from ecgdl.training.global_state import global_state_kept

        self.helps = is_helper(request.config["trainer"])
        with nullcontext() if self.helps else run_folder.claimed(request.folder), global_state_kept():
            if request.resumes and _is_finished(request.folder):  # by another process, a moment ago
                return math.nan
            return self._run_claimed(request, entry, sweep)

    def _run_claimed(self, request: _Request, entry: SweepJob | None, sweep: Path | None) -> float:
        from ecgdl.runs import identity, pipeline

        folder = request.folder
        job, checked = _checked_job(request)
        objective = f"val_{job.learning.training.objective}"
        code = identity.own_code(request.config)
        resumes = request.resumes
        if entry and sweep:
            entry.objective = objective
            entry.identity = identity.of_job(job, request.config, code)
            if twin := entry.finished_twin(sweep):
                log.info("Already finished." if twin == folder else f"The same as {twin}.")
                entry.result = twin.relative_to(sweep).as_posix()
                return _metric(twin, objective)
            resumes = entry.is_held_by(folder) and not _is_finished(folder)
        # Without its work there is nothing to go on from, and a model in the folder must not be written over.
        job = replace(job, resumes=resumes and (job.work / resume.STARTED).is_file())
        if self.helps:
            pipeline.fit_only(job, checked.is_network)
            return math.nan

        if job.resumes:
            resume.require_same_start(job.work, job.examples, job.attribute_digest, code)
        else:
            run_folder.set_aside(folder)
        stored = {**request.config, "resume": None, "format_version": RUN_FORMAT, **provenance()}
        write_text(folder / "config.yaml", as_yaml({**stored, "command": request.command}))
        resume.note_start(job.work, job.examples, job.attribute_digest, code)
        if entry:
            entry.note_start(folder)
        try:
            predictor = pipeline.run(job, checked.is_network, checked.notes)
        except (KeyboardInterrupt, SystemExit, OSError):
            log.warning("Stopped. To go on from the last whole epoch: %s", self._resuming_command(request))
            raise
        if entry and sweep:
            entry.note_finish(sweep)
        else:
            self.predictor = predictor
        return _metric(folder, objective)

    def _resuming_command(self, request: _Request) -> str:
        """The command that resumes the run. It repeats the overrides if they name the user's own code."""
        repeated = []
        if untrusted(request.config, given={}):
            repeated = [item for item in request.overrides if not item.startswith("resume=")]
        return shlex.join([*self.program, *repeated, f"resume={os.fspath(request.folder)}"])


def _checked_job(request: _Request) -> tuple["Job", "Checked"]:
    """Makes the job and checks it. A command that names no transform gets scalograms, or what its model can take."""
    from ecgdl.runs.checks import check
    from ecgdl.runs.job import make_job

    config = request.config
    keys = keys_of(request.overrides)
    is_chosen = request.resumes or any(key.startswith(("transform", "experiment", "method")) for key in keys)
    with resume.paths_as_at_start(config, request.folder, keys) if request.resumes else nullcontext():
        job = make_job(config, request.folder, request.command)
    is_default = not is_chosen and config["transform"] == read_option("transform/cwt")
    try:
        return job, check(job, is_default)
    except InputMismatchError as error:
        if not (is_default and error.wanted in _STAND_INS):
            raise
        option = _STAND_INS[error.wanted]
    log.info("The model takes no scalograms, so transform=%s is used.", option)
    config["transform"] = resolve(OmegaConf.create(read_option(f"transform/{option}")))
    job = make_job(config, request.folder, request.command)
    return job, check(job)


def _is_finished(folder: Path) -> bool:
    return (folder / "metrics.json").is_file()


def _metric(folder: Path, name: str) -> float:
    value = json.loads((folder / "metrics.json").read_text(encoding="utf-8")).get(name)
    return math.nan if value is None else value
