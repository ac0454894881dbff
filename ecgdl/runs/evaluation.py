"""`ecgdl evaluate`: a saved model on any data option, with the model's own preprocessing."""

import logging
import shlex
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import Fold
from ecgdl.errors import EcgdlError, require, require_choice
from ecgdl.files import flatten, write_text
from ecgdl.inference.detector import detector_of
from ecgdl.inference.devices import describe_device
from ecgdl.inference.predictor import Predictor
from ecgdl.messages import messages_shown
from ecgdl.report.recording_scores import recording_section
from ecgdl.runs import caveats, leaks, run_folder, sources
from ecgdl.runs.config import Config, as_yaml, drop_inherited, insert_live, keys_of, optional_spec, resolve
from ecgdl.runs.job import build_task
from ecgdl.runs.provenance import RUN_FORMAT, provenance
from ecgdl.runs.results import Heading, finish
from ecgdl.runs.source_options import expand_sources
from ecgdl.specs import Spec, specs_in
from ecgdl.tasks.base import Part, Task
from ecgdl.tasks.choice import task_for
from ecgdl.tasks.covariate_baseline import baseline_outputs
from ecgdl.tasks.scored import Outputs, Scored
from ecgdl.tasks.unknown_labels import unknown_label_notes

log = logging.getLogger(__name__)

_USED = ("data", "data_root", "report", "seed", "task", "name")
_FREE = ("leads", "hop_s")  # of the windows' settings
_MODELS_OWN = [f"data.{name}" for name in (*sources.WINDOW_KEYS, "covariates") if name not in _FREE]


@dataclass
class Evaluation:
    """One evaluation. Hydra calls it with the configuration.

    Args:
        predictor: The model.
        run: Where it was loaded from.
        program: The start of the command that repeats this evaluation.
        live: The objects that were given in Python, by their group.
        mapping: The model's class, or classes, for each label whose name differs.
        part: `all`, `test` or `unseen`.
        device: Where the model runs.
        folder: Where the results are, once it has been called.
    """

    predictor: Predictor
    run: Path
    program: list[str]
    live: dict[str, Any]
    mapping: dict[str, Any]
    part: str
    device: torch.device
    folder: Path | None = None

    def __call__(self, cfg: DictConfig) -> None:
        hydra = HydraConfig.get()
        self.folder = Path(hydra.runtime.output_dir)
        overrides = list(hydra.overrides.task)
        try:
            with messages_shown():
                self._check(self.folder, keys_of(overrides))
                config = resolve(cfg)
                drop_inherited(config, overrides)
                expand_sources(config)
                insert_live(config, self.live)
                with run_folder.claimed(self.folder):
                    self._evaluate(config, self.folder, overrides)
        finally:
            with suppress(OSError):
                self.folder.rmdir()  # if Hydra made it for nothing

    def _check(self, folder: Path, keys: list[str]) -> None:
        require_choice("part", self.part, ("all", "test", "unseen"))
        require(not (folder / "model.json").exists(), f"{folder} holds a trained model: choose another hydra.run.dir")
        for key in keys:
            is_used = key.partition(".")[0] in _USED and key not in _MODELS_OWN
            require(is_used, f"a saved model keeps its own settings: leave out {key}")

    def _task_of_the_run(self) -> Spec:
        """The task that scores the model, with the run's settings such as tolerances. No code that it names is run."""
        usual = task_for(self.predictor.output)
        if usual is None:
            raise EcgdlError("only a task of your own can score this model's output: add task._target_=mine.Task")
        stored = []
        with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
            stored = list(specs_in(yaml.safe_load((self.run / "config.yaml").read_text(encoding="utf-8"))["task"]))
        if [spec["_target_"] for spec in stored] == [usual["_target_"]]:
            return stored[0]
        if stored:
            message = "The run's task was %s, and this is scored as %s: repeat its task overrides to change that."
            log.warning(message, stored[0]["_target_"], usual["_target_"])
        return usual

    def _database(self, config: Config, task: Task) -> Database:
        """The part of the data that was asked for."""
        blueprint = self.predictor.blueprint
        database = sources.open_database(
            config["data"],
            config["data_root"],
            window_s=blueprint.windowing.window_s,
            empty_labels=task.empty_labels or blueprint.multilabel,
        )
        if self.part == "test":
            database = replace(database, segments=[segment for segment in database.segments if segment.part == "test"])
            require(database.segments, f"{database.name} prescribes no test part: leave out --part")
        if self.part == "unseen":
            database = leaks.unseen_part(self.run, database)
        return database

    def _examples(self, database: Database, data: Config, overrides: list[str]) -> Examples:
        """The database, cut into the model's windows."""
        blueprint = self.predictor.blueprint
        has_beats = any(segment.beats for segment in database.segments)
        require(
            blueprint.windowing.before_s is not None or not has_beats,
            f"{database.name} labels single beats, and this model takes whole windows: choose other data",
        )
        chosen = {name: data[name] for name in _FREE if f"data.{name}" in keys_of(overrides)}
        windowing = replace(blueprint.windowing, **chosen)
        examples = prepare(database, windowing, data["screen"], detector_of(windowing, self.device))
        require(
            examples.n_leads == blueprint.n_leads,
            f"the model takes {self.predictor.n_leads} lead(s), and {database.name} has another count: set data.leads",
        )
        sources.require_every_source(examples)
        return examples.with_covariates(blueprint.covariates)

    def _settings(self, config: Config, examples: Examples) -> Config:
        data = {name: value for name, value in config["data"].items() if f"data.{name}" not in _MODELS_OWN}
        data["leads"] = examples.windowing.leads
        data["hop_s"] = examples.windowing.hop_s
        return {
            "evaluated": str(self.run),
            "part": self.part,
            "map": self.mapping,
            "data": data,
            "seed": config["seed"],
        }

    def _evaluate(self, config: Config, folder: Path, overrides: list[str]) -> None:
        predictor = self.predictor
        task = build_task(optional_spec("task", config["task"]) or self._task_of_the_run())
        database, columns = predictor.output.match_labels(self._database(config, task), self.mapping, task.targets)
        by = sources.attributes_of(config["report"]["by"], database)
        examples = self._examples(database, config["data"], overrides)
        notes = examples.notes + leaks.evaluation_notes(self.run, examples, database.segments)
        notes += unknown_label_notes(examples, folds=[])
        notes += caveats.covariate_notes(examples, [examples.covariates])
        for note in notes:
            log.warning(note)

        rows = np.arange(len(examples))
        log.info("Scoring %d examples on %s", len(rows), describe_device(predictor.place_on(self.device).device))
        try:
            recordings = predictor.output.score_recordings(
                predictor, database.segments, examples.windowing.leads, config["seed"]
            )
            values = task.test_outputs(predictor, examples, rows)
        finally:
            predictor.cpu()

        def outputs(values: np.ndarray) -> Outputs:
            return Outputs.of(examples, [rows], [predictor.output.of_groups(values, columns)])

        baseline = baseline_outputs(predictor, task, examples, rows)
        scored = Scored(
            predictor,
            examples,
            database.segments,
            fold=Fold(rows[:0], rows[:0], rows),
            test=outputs(values),
            thresholds=[_thresholds(predictor, examples.classes, columns)],
            seed=config["seed"],
            by=by,
            draw=config["report"]["figures"],
            data_root=config["data_root"],
            columns=columns,
            baseline=None if baseline is None else outputs(baseline),
        )

        settings = self._settings(config, examples)
        command = shlex.join([*self.program, *overrides])
        run_folder.set_aside(folder)
        stored = {**settings, "format_version": RUN_FORMAT, **provenance(), "command": command}
        write_text(folder / "config.yaml", as_yaml(stored))
        parts: list[Part] = [partial(recording_section, scores) for scores in recordings]
        finish(
            folder,
            task,
            scored,
            Heading(f"{self.run.resolve().name} on {database.name}", command, notes, flatten(settings)),
            more=parts,
            late_notes=[note for scores in recordings for note in scores.notes],
            more_metrics={name: value for scores in recordings for name, value in scores.metrics.items()},
        )


def _thresholds(predictor: Predictor, classes: list[str], columns: list[list[int]] | None) -> dict[str, float]:
    """The operating point of each tested class. A group of classes has none, as none was chosen for it."""
    if columns is None:
        return predictor.thresholds
    thresholds = {}
    for name, group in zip(classes, columns, strict=True):
        member = predictor.classes[group[0]]
        if len(group) == 1 and member in predictor.thresholds:
            thresholds[name] = predictor.thresholds[member]
    return thresholds
