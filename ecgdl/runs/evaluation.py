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

from ecgdl.data.class_matching import match_classes
from ecgdl.data.database import Database
from ecgdl.data.examples import Examples
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import Fold
from ecgdl.errors import require, require_choice, some
from ecgdl.files import flatten, write_text
from ecgdl.inference.detector import detector_of
from ecgdl.inference.devices import describe_device
from ecgdl.inference.predictor import Predictor
from ecgdl.messages import messages_shown
from ecgdl.report.end_to_end import end_to_end
from ecgdl.report.episodes import episode_section
from ecgdl.runs import run_folder, sources
from ecgdl.runs.caveats import subjects_seen_by
from ecgdl.runs.config import Config, as_yaml, drop_inherited, insert_live, keys_of, optional_spec, resolve
from ecgdl.runs.job import build_task
from ecgdl.runs.provenance import RUN_FORMAT, provenance
from ecgdl.runs.results import Heading, finish
from ecgdl.specs import Spec, specs_in
from ecgdl.tasks.base import Outputs, Part, Scored, Task
from ecgdl.tasks.choice import task_named

log = logging.getLogger(__name__)

_USED = ("data", "data_root", "report", "seed", "task", "name")
_FREE = ("leads", "hop_s")  # of the windows' settings
_MODELS_OWN = [f"data.{name}" for name in sources.WINDOW_KEYS if name not in _FREE]


@dataclass
class Evaluation:
    """Hydra calls it with the configuration."""

    predictor: Predictor
    run: Path
    program: list[str]
    live: dict[str, Any]
    mapping: dict[str, str]
    part: str
    device: torch.device
    folder: Path | None = None

    def __call__(self, cfg: DictConfig) -> None:
        hydra = HydraConfig.get()
        self.folder, overrides = Path(hydra.runtime.output_dir), list(hydra.overrides.task)
        try:
            with messages_shown():
                self._check(self.folder, keys_of(overrides))
                config = resolve(cfg)
                drop_inherited(config, overrides)
                insert_live(config, self.live)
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

    def _database(self, config: Config, task: Task) -> Database:
        blueprint = self.predictor.blueprint
        database = sources.open_database(
            config["data"], config["data_root"], blueprint.windowing.window_s, blueprint.multilabel
        )
        if self.part == "test":
            database = replace(database, segments=[s for s in database.segments if s.part == "test"])
            require(database.segments, f"{database.name} prescribes no test part: leave out --part")
        if self.part == "unseen":
            seen = subjects_seen_by(self.run, database.name, database.segments)
            require(seen is not None, f"{self.run} has no splits.csv, which tells whom the model has met")
            database = replace(database, segments=[s for s in database.segments if s.subject not in (seen or ())])
            require(database.segments, f"the model has met every subject of {database.name}")
        if blueprint.per_sample:
            matched = match_classes(task.targets(database), blueprint.classes, False, self.mapping)
            shared = {label for segment in matched.segments for *_, label in segment.spans} & set(blueprint.classes[1:])
            require(
                shared, f"no interval has a class of the model ({some(blueprint.classes[1:])}): use --map LABEL=CLASS"
            )
            return matched
        if not blueprint.numeric:
            database = replace(database, per_sample=False)
            require(not database.numeric, f"the labels of {database.name} are numbers, and the model gives classes")
            return match_classes(database, blueprint.classes, blueprint.multilabel, self.mapping)
        database = task.targets(database)
        count = len(blueprint.classes)
        require(
            len(database.classes) == count, f"the model predicts {count} number(s), and the labels have another count"
        )
        return replace(database, classes=blueprint.classes)

    def _leak_notes(self, database: Database, examples: Examples) -> list[str]:
        seen = subjects_seen_by(self.run, database.name, database.segments)
        if seen is None:
            return ["The model's folder has no splits.csv, so it is not known whether it has met these subjects."]
        if shared := seen & set(examples.subjects):
            return [
                f"This evaluation leaks: by id, {len(shared)} of {len(set(examples.subjects))} subjects were in the "
                f"model's training data ({some(shared, 4)}), which flatters it. --part unseen leaves them out."
            ]
        return []

    def _task_of_the_run(self) -> Spec:
        """With the run's settings, such as tolerances. No code that its folder names is run."""
        blueprint = self.predictor.blueprint
        kind = "regression" if blueprint.numeric else "multilabel" if blueprint.multilabel else "classification"
        usual, stored = task_named("segmentation" if blueprint.per_sample else kind), []
        with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
            stored = list(specs_in(yaml.safe_load((self.run / "config.yaml").read_text(encoding="utf-8"))["task"]))
        if [spec["_target_"] for spec in stored] == [usual["_target_"]]:
            return stored[0]
        if stored:
            message = "The run's task was %s, and this is scored as %s: repeat its task overrides to change that."
            log.warning(message, stored[0]["_target_"], usual["_target_"])
        return usual

    def _evaluate(self, config: Config, folder: Path, overrides: list[str]) -> None:
        predictor, blueprint, data = self.predictor, self.predictor.blueprint, config["data"]
        task = build_task(optional_spec("task", config["task"]) or self._task_of_the_run())
        database = self._database(config, task)
        by = sources.attributes_of(config["report"]["by"], database)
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
            f"the model takes {predictor.n_leads} lead(s), and {database.name} gives another count: set data.leads",
        )
        notes = examples.notes + self._leak_notes(database, examples)
        for note in notes:
            log.warning(note)

        rows, columns = np.arange(len(examples)), [blueprint.classes.index(name) for name in examples.classes]
        log.info("Scoring %d examples on %s", len(rows), describe_device(predictor.place_on(self.device).device))
        try:
            raw = task.raw_outputs(predictor, examples, rows)
        finally:
            predictor.cpu()
        test = Outputs.of(examples, [rows], [task.outputs(predictor, raw)[:, columns]])
        scored = Scored(
            predictor,
            examples,
            database.segments,
            Fold(rows[:0], rows[:0], rows),
            test,
            thresholds=[predictor.thresholds],
            seed=config["seed"],
            by=by,
            draw=config["report"]["figures"],
            data_root=config["data_root"],
        )
        more: list[Part] = []
        if has_beats and not blueprint.multilabel:
            more.append(partial(end_to_end, predictor, database.segments, examples, config["seed"]))
        if blueprint.usage.episodes_of and any(segment.spans for segment in database.segments):
            more.append(
                partial(episode_section, predictor, database.segments, examples.windowing.leads, config["seed"])
            )

        used = {name: value for name, value in data.items() if f"data.{name}" not in _MODELS_OWN}
        used |= {"leads": examples.windowing.leads, "hop_s": examples.windowing.hop_s}
        settings = {
            "evaluated": str(self.run),
            "part": self.part,
            "map": self.mapping,
            "data": used,
            "seed": scored.seed,
        }
        command = shlex.join([*self.program, *overrides])
        run_folder.set_aside(folder)
        write_text(
            folder / "config.yaml",
            as_yaml({**settings, "format_version": RUN_FORMAT, **provenance(), "command": command}),
        )
        heading = Heading(f"{self.run.resolve().name} on {database.name}", command, notes, flatten(settings))
        finish(folder, task, scored, heading, more)
