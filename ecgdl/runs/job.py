"""All that one run needs, made from its configuration."""

import logging
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import Fold, per_population, with_fewer_labels
from ecgdl.errors import require, require_choice, require_count
from ecgdl.files import flatten
from ecgdl.inference.blueprint import Blueprint, Usage
from ecgdl.inference.detector import detector_of
from ecgdl.runs import sources
from ecgdl.runs.config import Config, named_specs, optional_spec
from ecgdl.specs import Spec, build, specs_in, target_of, without
from ecgdl.tasks.base import Task
from ecgdl.tasks.choice import default_task
from ecgdl.tasks.classification import Classification, label_hints
from ecgdl.training.optimizers import Optimization
from ecgdl.training.settings import Training
from ecgdl.transforms.augment import Augmentation

log = logging.getLogger(__name__)

_NOT_SETTINGS = ("paper_split", "report", "study", "own_data", "resume")


@dataclass(frozen=True)
class Job:
    """A function under `report.analysis` gets it as `job`."""

    folder: Path
    examples: Examples
    folds: list[Fold]
    transform: Spec
    model: Spec
    weights: str | None = None
    optimization: Optimization = field(default_factory=Optimization)
    training: Training = field(default_factory=Training)
    augmentation: Augmentation = field(default_factory=Augmentation)
    data_root: str | None = None  # for recorded noise
    batch_size: int = 32
    balance: float = 0.0
    epoch_size: int | None = None
    seed: int = 0
    name: str = "run"
    command: str = ""
    settings: dict[str, Any] = field(default_factory=dict)  # flat; shown in the report and in TensorBoard
    figures: bool = True
    analysis: Spec | None = None  # gives further figures and sections of the report
    calibrate: bool = False
    side: Spec | None = None
    resumes: bool = False  # from what an earlier attempt left in `work`
    save_folds: bool = False
    segments: list[Segment] = field(default_factory=list)  # what the examples were cut from
    task: Task = field(default_factory=Classification)
    loss: Spec | None = None
    callbacks: list[Spec] = field(default_factory=list)
    loggers: list[Spec] = field(default_factory=list)
    num_workers: int = 0
    sensitivity: float | None = None
    by: list[str] = field(default_factory=list)
    f1_means: dict[str, list[str]] = field(default_factory=dict)
    hints: list[str] = field(default_factory=list)  # printed already
    linear_probe: bool = False
    label_fraction: float = 1.0
    balance_subjects: float = 0.0
    usage: Usage = field(default_factory=Usage)

    @property
    def blueprint(self) -> Blueprint:
        return self.task.blueprint(
            self.examples,
            transform=self.transform,
            model=self.model,
            side=self.side,
            f1_means=self.f1_means,
            usage=self.usage,
        )

    @property
    def work(self) -> Path:
        """What only an unfinished run needs."""
        return self.folder / "checkpoints"

    def fold_seed(self, k: int) -> int:
        return int(np.random.SeedSequence([self.seed, k]).generate_state(1)[0])

    def fold_name(self, k: int) -> str:
        """The sub-folder for that fold's logs; none in a run of one fold."""
        return f"fold{k}" if len(self.folds) > 1 else ""


def _own_and_rest(kind: type, values: Config) -> tuple[Config, Config]:
    names = {field.name for field in fields(kind)} - {"arguments", "scheduler"}
    return {k: v for k, v in values.items() if k in names}, {k: v for k, v in values.items() if k not in names}


def _optimization(config: Config) -> Optimization:
    own, rest = _own_and_rest(Optimization, config["optimizer"])
    if rest.get("_target_"):  # an option of the user's gets only what it states
        own = {"momentum": None, "weight_decay": None, "warmup": 0.0} | own
    return Optimization(**own, arguments=rest, scheduler=optional_spec("scheduler", config["scheduler"]))


def _augmentation(values: Config) -> Augmentation:
    own, rest = _own_and_rest(Augmentation, values)
    require(not rest, f"unknown setting augment.{next(iter(rest), '')}: choose from {', '.join(own)}")
    return Augmentation(**own)


def _usage(values: Config, examples: Examples) -> Usage:
    own, rest = _own_and_rest(Usage, values)
    require(not rest, f"unknown setting predict.{next(iter(rest), '')}: choose from {', '.join(own)}")
    if own["episodes_of"] is not None:
        own["episodes_of"] = str(own["episodes_of"])
        require_choice("class in predict.episodes_of", own["episodes_of"], examples.classes)
        is_by_window = not (examples.numeric or examples.per_sample) and examples.windowing.before_s is None
        require(is_by_window, "predict.episodes_of is for a classifier of whole windows")
    can_join = examples.per_sample and examples.n_leads == 1
    require(can_join or not own["join_leads"], "predict.join_leads is for a segmentation of one lead")
    return Usage(**own)


def _training(values: Config, task: Task) -> Training:
    if values.get("objective", "auto") == "auto":
        values["objective"] = task.objective
    require_choice("trainer.objective", values["objective"], task.objectives)
    own, rest = _own_and_rest(Training, values)
    return Training(**own, arguments=rest)


def build_task(spec: Spec) -> Task:
    task = build(spec)
    require(isinstance(task, Task), f"the task {spec['_target_']} must derive from ecgdl.tasks.Task")
    return task


def _task_and_database(config: Config) -> tuple[Task, Database, list[str]]:
    named = optional_spec("task", config["task"])
    task = build_task(named) if named else None
    data = config["data"]
    database = sources.open_database(
        data,
        config["data_root"],
        data.get("window_s"),
        bool(task and task.empty_labels),
        bool(task and task.unlabelled),
    )
    hints = []
    if task is None:
        config["task"] = default_task(target_of(config["model"]), database)
        task = build_task(config["task"])
        hints = label_hints(database) if type(task) is Classification else []
    for hint in hints:  # at once, since such labels soon end in an error
        log.warning(hint)
    return task, task.targets(database), hints


def _wants_moments(config: Config) -> bool:
    specs = specs_in([config["transform"], config["side"]])
    return any(getattr(target_of(spec), "wants_moments", lambda _: False)(spec) for spec in specs)


def make_job(config: Config, folder: Path, command: str) -> Job:
    """Also writes into `config` what it left open: the task, the objective and the window."""
    data, sensitivity = config["data"], config["sensitivity"]
    require_count("seed", config["seed"], 0)
    require_count("data.batch_size", data["batch_size"])
    require_count("data.num_workers", data["num_workers"], 0)
    is_share = isinstance(sensitivity, int | float) and 0 < sensitivity <= 1
    require(sensitivity is None or is_share, "sensitivity is a share above 0 and up to 1, as in 0.9; or null")
    require(
        not config["linear_probe"] or config["model"].get("weights"),
        "linear_probe trains the last layer of a pretrained network: set model.weights=RUN",
    )
    optimization, augmentation = _optimization(config), _augmentation(config["augment"])

    task, database, hints = _task_and_database(config)
    training = _training(config["trainer"], task)
    by = sources.attributes_of(config["report"]["by"], database)
    windowing = sources.windowing_of(data, database, _wants_moments(config))
    data.update(fs=windowing.fs, window_s=windowing.window_s)
    examples = prepare(database, windowing, data["screen"], detector_of(windowing))
    if not data["group_twins"]:
        examples.table["cluster"] = examples.table["subject"]
    folds = per_population(examples, lambda index: build(config["split"], examples=index, seed=config["seed"]))
    folds = [with_fewer_labels(examples, fold, data["label_fraction"], config["seed"]) for fold in folds]
    settings = flatten({name: value for name, value in config.items() if name not in _NOT_SETTINGS})
    return Job(
        folder,
        examples,
        folds,
        config["transform"],
        without(config["model"], "weights"),
        config["model"].get("weights"),
        optimization,
        training,
        augmentation,
        config["data_root"],
        data["batch_size"],
        data["balance"],
        data["epoch_size"],
        seed=config["seed"],
        name=str(config["name"]),
        command=command,
        settings={name: value for name, value in settings.items() if value is not None or "_target_" not in name},
        figures=config["report"]["figures"],
        analysis=config["report"]["analysis"],
        calibrate=config["calibrate"],
        side=config["side"],
        save_folds=config["save_folds"],
        segments=database.segments,
        task=task,
        loss=optional_spec("loss", config["loss"]),
        callbacks=named_specs("callbacks", config["callbacks"]),
        loggers=named_specs("logger", config["logger"]),
        num_workers=data["num_workers"],
        sensitivity=sensitivity,
        by=by,
        f1_means=database.f1_means,
        hints=hints,
        linear_probe=config["linear_probe"],
        label_fraction=data["label_fraction"],
        balance_subjects=data["balance_subjects"],
        usage=_usage(config["predict"], examples),
    )
