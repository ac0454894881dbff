"""One job of a run or a sweep, from its Hydra configuration to its validation objective."""

import json
import logging
import math
import os
import shlex
import traceback
from contextlib import chdir, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ecgdl.errors import EcgdlError, InputMismatchError, first_line
from ecgdl.files import write_json, write_text
from ecgdl.messages import complain, explain, messages_shown
from ecgdl.runs import resume
from ecgdl.runs.config import Config, as_yaml, drop_inherited, insert_live, keys_of, read_option, resolve
from ecgdl.runs.provenance import RUN_FORMAT, provenance

if TYPE_CHECKING:
    from ecgdl.inference.predictor import Predictor
    from ecgdl.runs.job import Job

log = logging.getLogger(__name__)

_STAND_INS = {"signal": "waveform", "features": "modwt"}  # for the default transform, by what a model takes


@dataclass
class Execution:
    """Hydra calls it for each job. `live` has the objects that were given in Python, by their group."""

    program: list[str]
    live: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None  # of the last job
    predictor: "Predictor | None" = None

    def __call__(self, cfg: DictConfig) -> float:
        hydra = HydraConfig.get()
        folder, overrides = Path(hydra.runtime.output_dir), list(hydra.overrides.task)
        sweep = Path(hydra.runtime.cwd, hydra.sweep.dir).resolve() if hydra.mode == RunMode.MULTIRUN else None
        # The sweep's own settings are needed to repeat one of its jobs; its list of jobs is not.
        alone = ["hydra.mode=RUN"] if sweep and hydra.sweeper.params else []
        command = shlex.join([*self.program, *overrides, *alone])
        state: dict[str, Any] = {"overrides": overrides, "status": "interrupted"}
        if sweep:
            folder = folder.resolve()
            state |= {"number": hydra.job.num, "result": folder.relative_to(sweep).as_posix()}
        self.folder = folder
        try:
            with messages_shown(), chdir("."):
                if sweep:
                    log.info("\nJob %s: %s", hydra.job.num, " ".join(overrides))
                objective = self._run(cfg, folder, command, sweep, state)
            state["status"] = "ok"
            return objective
        except Exception as error:
            if not sweep:
                raise
            state["status"] = f"failed: {first_line(Exception(explain(error)))}"
            if isinstance(error, EcgdlError | OSError):
                complain(error)
            else:
                traceback.print_exc()
            return math.nan  # one failed job does not lose the others
        finally:
            with suppress(OSError):
                if sweep and "helper" not in state:
                    write_json(folder / "job.json", state)
                elif "helper" not in state or "hydra.run.dir" not in str(hydra.overrides.hydra):
                    folder.rmdir()  # if Hydra made it for nothing

    def _run(self, cfg: DictConfig, folder: Path, command: str, sweep: Path | None, state: dict[str, Any]) -> float:
        config, overrides = resolve(cfg), state["overrides"]
        drop_inherited(config, overrides)
        insert_live(config, self.live)
        if resumes := bool(config["resume"]):
            if (folder / "metrics.json").is_file():
                log.info("%s is finished already.", folder)
                return math.nan
            config, command = resume.stored_config(folder, config, overrides)
            resume.enter_working_directory(folder)
        # Imported here, so that --help and a mistyped override answer without loading torch.
        from ecgdl.runs import identity, pipeline, run_folder

        chooses_transform = any(key.startswith(("transform", "experiment", "method")) for key in keys_of(overrides))
        job, is_network, weight_notes = _checked_job(config, folder, command, not (resumes or chooses_transform))
        state["objective"] = objective = f"val_{job.training.objective}"
        code = identity.own_code(config)
        if sweep:
            state["identity"] = identity.of_job(job, config, code)
            resumes = _state(folder).get("identity") == state["identity"] and not (folder / "metrics.json").exists()
            done = sweep / ".done" / state["identity"]
            twin = sweep / done.read_text(encoding="utf-8") if done.is_file() else None
            if twin and _state(twin).get("identity") == state["identity"] and (twin / "metrics.json").is_file():
                log.info("Already finished." if twin == folder else f"The same as {twin}.")
                state["result"] = twin.relative_to(sweep).as_posix()
                return _figure(twin, objective)
        job = replace(job, resumes=resumes)
        if not job.training.writes:  # another node or process owns the run folder
            state["helper"] = True
            pipeline.fit_only(job, is_network)
            return math.nan

        if not resumes:
            run_folder.set_aside(folder)
        if sweep:
            write_json(folder / "job.json", state)
        resume.pin(job.work, job.examples, code, resumes)
        stored = {**config, "resume": None, "format_version": RUN_FORMAT, **provenance(), "command": command}
        write_text(folder / "config.yaml", as_yaml(stored))
        try:
            predictor = pipeline.run(job, is_network, weight_notes)
        except (KeyboardInterrupt, SystemExit, OSError):
            again = shlex.join([*self.program, f"resume={os.fspath(folder)}"])
            log.warning("Stopped. To go on from the last whole epoch: %s", again)
            raise
        if sweep:
            write_text(done, folder.relative_to(sweep).as_posix())
        else:
            self.predictor = predictor
        return _figure(folder, objective)


def _checked_job(config: Config, folder: Path, command: str, transform_is_open: bool) -> tuple["Job", bool, list[str]]:
    """A command that names no transform gets scalograms, or else what its model can take."""
    from ecgdl.runs.checks import check
    from ecgdl.runs.job import make_job

    job = make_job(config, folder, command)
    is_default = transform_is_open and config["transform"] == read_option("transform/cwt")
    try:
        return job, *check(job, is_default)
    except InputMismatchError as error:
        if not (is_default and error.wanted in _STAND_INS):
            raise
        option = _STAND_INS[error.wanted]
    log.info("The model takes no scalograms, so transform=%s is used.", option)
    settings: Any = OmegaConf.to_container(OmegaConf.create(read_option(f"transform/{option}")), resolve=True)
    config["transform"] = settings
    job = make_job(config, folder, command)
    return job, *check(job)


def _state(folder: Path) -> dict[str, Any]:
    path = folder / "job.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}


def _figure(folder: Path, name: str) -> float:
    value = json.loads((folder / "metrics.json").read_text(encoding="utf-8")).get(name)
    return math.nan if value is None else value
