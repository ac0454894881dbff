"""All that one run needs, made from its configuration."""

import logging
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgdl.data.attributes import checked_names
from ecgdl.data.covariates import Covariate
from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import Fold, per_population, with_fewer_labels
from ecgdl.errors import require, require_choice, require_count
from ecgdl.files import fingerprint, flatten
from ecgdl.inference.blueprint import Blueprint, Usage
from ecgdl.inference.detector import detector_of
from ecgdl.runs import sources
from ecgdl.runs.config import Config, named_specs, optional_spec
from ecgdl.runs.job_parts import Design, Learning, Reporting, Sampling, Saving
from ecgdl.specs import Spec, build, specs_in, target_of, without
from ecgdl.tasks.base import Task
from ecgdl.tasks.choice import default_task
from ecgdl.tasks.classification import Classification, label_hints
from ecgdl.training.optimizers import Optimization
from ecgdl.training.settings import Training
from ecgdl.transforms.augment import Augmentation

log = logging.getLogger(__name__)

_NOT_SETTINGS = ("paper_split", "report", "study", "own_data", "resume")

# Users' analysis functions may read any part's setting from the job itself, and two of them under another name.
_PARTS = ("design", "learning", "sampling", "saving", "reporting")
_OLD_NAMES = {"figures": "reporting.draw", "save_folds": "saving.every_fold"}


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run. A function under `report.analysis` gets it as `job`.

    Args:
        folder: The run folder.
        examples: The windows.
        segments: What they were cut from.
        folds: Which examples each model is trained, validated and tested on.
        task: What is learnt, and how it is judged.
        seed: All random numbers follow from it.
        design: What the model consists of.
        learning: How a network is trained.
        sampling: How its batches are drawn.
        saving: What is saved of the models.
        reporting: What the report says and shows.
        covariates: The attributes that the model gets beside the ECG.
        resumes: It goes on from what an earlier attempt left in `work`.
    """

    folder: Path
    examples: Examples
    segments: list[Segment]
    folds: list[Fold]
    task: Task
    seed: int
    design: Design
    learning: Learning = field(default_factory=Learning)
    sampling: Sampling = field(default_factory=Sampling)
    saving: Saving = field(default_factory=Saving)
    reporting: Reporting = field(default_factory=Reporting)
    covariates: list[str] = field(default_factory=list)
    resumes: bool = False

    @property
    def blueprint(self) -> Blueprint:
        """The description of the model, as the task makes it."""
        return self.task.blueprint(self.examples, **vars(self.design))

    @property
    def work(self) -> Path:
        """The folder of what only an unfinished run needs."""
        return self.folder / "checkpoints"

    @property
    def attribute_digest(self) -> str:
        """A digest of what attributes decide, since the examples' key holds none: the folds and the covariates."""
        parts = [part.tolist() for fold in self.folds if fold.by for part in (fold.train, fold.val, fold.test)]
        return fingerprint(parts, [self.examples.attribute(name).tolist() for name in self.covariates])

    def covariates_of(self, k: int) -> list[Covariate]:
        """The covariates, as that fold's training part has them."""
        return [Covariate.fitted(name, self.examples.attribute(name)[self.folds[k].train]) for name in self.covariates]

    def for_fold(self, k: int) -> "Job":
        """The job as that fold's model sees it.

        A lead slot that its training part does not fill is closed, and the covariates are scaled by that part.
        """
        examples = self.examples.for_training_on(self.folds[k].train)
        return replace(self, examples=examples.with_covariates(self.covariates_of(k)))

    def fold_seed(self, k: int) -> int:
        """The seed of that fold's model and batches."""
        return int(np.random.SeedSequence([self.seed, k]).generate_state(1)[0])

    def fold_name(self, k: int) -> str:
        """The sub-folder for that fold's logs; none in a run of one fold."""
        return f"fold{k}" if len(self.folds) > 1 else ""

    if not TYPE_CHECKING:  # so that the package itself cannot use the old names unnoticed

        def __getattr__(self, name: str) -> Any:
            if name in _OLD_NAMES:
                return attrgetter(_OLD_NAMES[name])(self)
            for part in _PARTS:
                settings = getattr(vars(self).get(part), "__dict__", {})
                if name in settings:
                    return settings[name]
            raise AttributeError(f"a job has no attribute {name!r}")


def _fields_and_rest(kind: type, values: Config) -> tuple[Config, Config]:
    """Divides settings into those that are fields of the dataclass, and all others."""
    names = {field.name for field in fields(kind)} - {"arguments", "scheduler"}
    known = {name: value for name, value in values.items() if name in names}
    rest = {name: value for name, value in values.items() if name not in names}
    return known, rest


def _known_settings(kind: type, group: str, values: Config) -> Config:
    known, rest = _fields_and_rest(kind, values)
    require(not rest, f"unknown setting {group}.{next(iter(rest), '')}: choose from {', '.join(known)}")
    return known


def _optimization(optimizer: Config, scheduler: Config | None) -> Optimization:
    settings, arguments = _fields_and_rest(Optimization, optimizer)
    if arguments.get("_target_"):  # an option of the user's gets only what it states
        settings = {"momentum": None, "weight_decay": None, "warmup": 0.0} | settings
    return Optimization(**settings, arguments=arguments, scheduler=optional_spec("scheduler", scheduler))


def _usage(values: Config, examples: Examples) -> Usage:
    settings = _known_settings(Usage, "predict", values)
    if settings["episodes_of"] is not None:
        settings["episodes_of"] = str(settings["episodes_of"])
        require_choice("class in predict.episodes_of", settings["episodes_of"], examples.classes)
        is_by_window = not (examples.numeric or examples.per_sample) and examples.windowing.before_s is None
        require(is_by_window, "predict.episodes_of is for a classifier of whole windows")
    if settings["join_leads"]:
        has_one_lead = examples.n_leads == (2 if examples.windowing.typical_beat else 1)
        require(has_one_lead, "predict.join_leads is for a model of one lead")
        require(examples.per_sample or settings["quality"], "predict.join_leads needs predict.quality=true")
    if settings["sustain_runs"]:
        classes_beats = examples.windowing.before_s is not None and {"N", "S"} <= set(examples.classes)
        require(classes_beats, "predict.sustain_runs is for a model of beats with the classes N and S")
    return Usage(**settings)


def _training(values: Config, task: Task) -> Training:
    if values.get("objective", "auto") == "auto":
        values["objective"] = task.objective
    require_choice("trainer.objective", values["objective"], task.objectives)
    settings, arguments = _fields_and_rest(Training, values)
    return Training(**settings, arguments=arguments)


def _sampling(data: Config, augment: Config, data_root: str | None) -> Sampling:
    require_count("data.batch_size", data["batch_size"])
    require_count("data.num_workers", data["num_workers"], 0)
    mixup = augment.get("mixup") or 0.0
    require(isinstance(mixup, int | float) and 0 <= mixup <= 100, "augment.mixup is a number from 0 up, as in 0.2")
    return Sampling(
        batch_size=data["batch_size"],
        balance=data["balance"],
        balance_subjects=data["balance_subjects"],
        epoch_size=data["epoch_size"],
        label_fraction=data["label_fraction"],
        num_workers=data["num_workers"],
        augmentation=Augmentation(**_known_settings(Augmentation, "augment", without(augment, "mixup"))),
        mixup=mixup,
        data_root=data_root,
    )


def _saving(config: Config) -> Saving:
    sensitivity = config["sensitivity"]
    is_share = isinstance(sensitivity, int | float) and 0 < sensitivity <= 1
    require(sensitivity is None or is_share, "sensitivity is a share above 0 and up to 1, as in 0.9; or null")
    return Saving(calibrate=config["calibrate"], sensitivity=sensitivity, every_fold=config["save_folds"])


def build_task(spec: Spec) -> Task:
    """The task that a `task` setting describes."""
    task = build(spec)
    require(isinstance(task, Task), f"the task {spec['_target_']} must derive from ecgdl.tasks.Task")
    return task


def _task_and_database(config: Config) -> tuple[Task, Database, list[str]]:
    """Also returns hints on labels that look meant for another task."""
    named = optional_spec("task", config["task"])
    task = build_task(named) if named else None
    database = sources.open_database(
        config["data"],
        root=config["data_root"],
        window_s=config["data"].get("window_s"),
        empty_labels=bool(task and task.empty_labels),
        unlabelled=bool(task and task.unlabelled),
    )
    hints = []
    if task is None:
        config["task"] = default_task(target_of(config["model"]), database)
        task = build_task(config["task"])
        hints = label_hints(database) if type(task) is Classification else []
    for hint in hints:  # at once, since such labels soon end in an error
        log.warning(hint)
    return task, task.targets(database), hints


def _wants_moments(transforms: list[Spec | None]) -> bool:
    return any(getattr(target_of(spec), "wants_moments", lambda _: False)(spec) for spec in specs_in(transforms))


def _examples(data: Config, database: Database, moments: bool) -> Examples:
    windowing = sources.windowing_of(data, database, moments)
    data.update(fs=windowing.fs, window_s=windowing.window_s)
    examples = prepare(database, windowing, data["screen"], detector_of(windowing))
    sources.require_every_source(examples)
    if not data["group_twins"]:
        examples.table["cluster"] = examples.table["subject"]
    return examples


def _folds(examples: Examples, split: Spec, label_fraction: float, seed: int) -> list[Fold]:
    folds = per_population(examples, lambda index: build(split, examples=index, seed=seed))
    return [with_fewer_labels(examples, fold, label_fraction, seed) for fold in folds]


def _covariates(given: Any, database: Database, task: Task) -> list[str]:
    names = checked_names("data.covariates", given or [], database.segments, database.name)
    require(len({name.casefold() for name in names}) == len(names), "data.covariates names a column twice")
    require(task.one_answer or not names, f"data.covariates is for classes or numbers, not for {type(task).__name__}")
    return names


def _is_saved_model(spec: Spec) -> bool:
    return spec["_target_"] == "ecgdl.load" and "run" in spec


def _flat_settings(config: Config) -> dict[str, Any]:
    settings = flatten({name: value for name, value in config.items() if name not in _NOT_SETTINGS})
    return {name: value for name, value in settings.items() if value is not None or "_target_" not in name}


def make_job(config: Config, folder: Path, command: str) -> Job:
    """Opens the data and splits it. It writes into `config` what that left open: task, objective and window."""
    # What can be checked without the data comes first, since that may take minutes to prepare.
    require_count("seed", config["seed"], 0)
    weights = config["model"].get("weights")
    require(
        weights or not config["linear_probe"],
        "linear_probe trains the last layer of a pretrained network: set model.weights=RUN",
    )
    sampling = _sampling(config["data"], config["augment"], config["data_root"])
    saving = _saving(config)
    optimization = _optimization(config["optimizer"], config["scheduler"])

    task, database, hints = _task_and_database(config)
    learning = Learning(
        weights=weights,
        teachers=[str(spec["run"]) for spec in specs_in(config["data"]) if _is_saved_model(spec)],
        linear_probe=config["linear_probe"],
        optimization=optimization,
        training=_training(config["trainer"], task),
        loss=optional_spec("loss", config["loss"]),
        callbacks=named_specs("callbacks", config["callbacks"]),
        loggers=named_specs("logger", config["logger"]),
    )
    by = sources.attributes_of(config["report"]["by"], database)
    covariates = _covariates(config["data"].get("covariates"), database, task)
    require(
        task.one_answer or not sampling.mixup, f"augment.mixup is for classes or numbers, not for {type(task).__name__}"
    )

    examples = _examples(config["data"], database, _wants_moments([config["transform"], config["side"]]))
    design = Design(
        transform=config["transform"],
        model=without(config["model"], "weights"),
        side=config["side"],
        f1_means=database.f1_means,
        usage=_usage(config["predict"], examples),
    )
    reporting = Reporting(
        name=str(config["name"]),
        command=command,
        settings=_flat_settings(config),
        hints=hints,
        draw=config["report"]["figures"],
        by=by,
        analysis=config["report"]["analysis"],
    )
    return Job(
        folder=folder,
        examples=examples,
        segments=database.segments,
        folds=_folds(examples, config["split"], sampling.label_fraction, config["seed"]),
        task=task,
        seed=config["seed"],
        design=design,
        learning=learning,
        sampling=sampling,
        saving=saving,
        reporting=reporting,
        covariates=covariates,
    )
