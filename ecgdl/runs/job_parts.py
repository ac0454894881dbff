"""The settings of a job, in groups by who uses them."""

from dataclasses import dataclass, field
from typing import Any

from ecgdl.inference.blueprint import Usage
from ecgdl.specs import Spec
from ecgdl.training.optimizers import Optimization
from ecgdl.training.settings import Training
from ecgdl.transforms.augment import Augmentation


@dataclass(frozen=True, kw_only=True)
class Design:
    """What the model consists of.

    Args:
        transform: Its `_target_` and arguments.
        model: Its `_target_` and arguments.
        side: A feature set that feeds a network beside its transform.
        f1_means: Further metrics, each the mean F1 of some classes.
        usage: How the saved model is applied to a recording.
    """

    transform: Spec
    model: Spec
    side: Spec | None = None
    f1_means: dict[str, list[str]] = field(default_factory=dict)
    usage: Usage = field(default_factory=Usage)


@dataclass(frozen=True, kw_only=True)
class Learning:
    """How a network is trained.

    Args:
        weights: What it starts from: `imagenet`, a file, a run or a shipped model. None is from scratch.
        teachers: The saved models that have labelled its data.
        linear_probe: Only the last layer is trained.
        optimization: The optimizer and its schedule.
        training: The `trainer` settings.
        loss: None for the task's default.
        callbacks: Those beside ecgdl's own.
        loggers: Those beside TensorBoard.
    """

    weights: str | None = None
    teachers: list[str] = field(default_factory=list)
    linear_probe: bool = False
    optimization: Optimization = field(default_factory=Optimization)
    training: Training = field(default_factory=Training)
    loss: Spec | None = None
    callbacks: list[Spec] = field(default_factory=list)
    loggers: list[Spec] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How training batches are drawn and changed.

    Args:
        batch_size: Per process.
        balance: From 0 to 1: how far rare classes are drawn more often.
        balance_subjects: The same for subjects with few examples.
        epoch_size: The examples of an epoch; None for as many as the training part has.
        label_fraction: The share of the training subjects that the folds have kept.
        num_workers: Processes that fetch batches.
        augmentation: The random changes to training windows.
        mixup: Above 0, training windows are blended in pairs, by a share from Beta(mixup, mixup).
        data_root: Where recorded noise may be.
    """

    batch_size: int = 32
    balance: float = 0.0
    balance_subjects: float = 0.0
    epoch_size: int | None = None
    label_fraction: float = 1.0
    num_workers: int = 0
    augmentation: Augmentation = field(default_factory=Augmentation)
    mixup: float = 0.0
    data_root: str | None = None


@dataclass(frozen=True, kw_only=True)
class Saving:
    """What is saved of the trained models.

    Args:
        calibrate: A temperature is fitted to the validation part.
        sensitivity: Of the operating point, which is chosen on the validation part; None for none.
        every_fold: Each fold's model is saved under `folds/`, and not only the first.
    """

    calibrate: bool = False
    sensitivity: float | None = None
    every_fold: bool = False


@dataclass(frozen=True, kw_only=True)
class Reporting:
    """What the report says and shows.

    Args:
        name: Its title.
        command: Repeats the run.
        settings: The configuration under dotted names, also for TensorBoard.
        hints: Notes on the labels, which have been printed already.
        draw: Whether plots are wanted.
        by: The attributes to break the results down by.
        analysis: A function that gives further metrics and sections.
    """

    name: str = "run"
    command: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    hints: list[str] = field(default_factory=list)
    draw: bool = True
    by: list[str] = field(default_factory=list)
    analysis: Spec | None = None
