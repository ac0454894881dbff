"""`ecgdl.train` and `ecgdl.evaluate`. The commands of those names call them."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgdl.errors import require
from ecgdl.runs import sweep
from ecgdl.runs.execute import Execution
from ecgdl.runs.launch import launch, quoted
from ecgdl.specs import kind_of

if TYPE_CHECKING:
    from ecgdl.inference.predictor import Predictor


@dataclass
class Run:
    """A finished run, evaluation or sweep.

    Attributes:
        folder: Where its files are.
        jobs: The runs of a sweep, which has no figures or model of its own.
        trust: Classes of your own that loading its model may build.
    """

    folder: Path
    jobs: list["Run"] = field(default_factory=list)
    trust: Sequence[Any] = field(default=(), repr=False)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The figures of metrics.json; NaN for one that is not defined."""
        require(not self.jobs, "a sweep has figures for each of its .jobs, and a table of them in comparison.csv")
        figures = json.loads((self.folder / "metrics.json").read_text(encoding="utf-8"))
        return {name: math.nan if value is None else value for name, value in figures.items()}

    @cached_property
    def model(self) -> "Predictor":
        """The trained model, as `ecgdl.load` gives it. Its `.model` is the network or estimator itself."""
        from ecgdl.inference.saved import load

        require(not self.jobs, "a sweep has a model for each of its .jobs")
        return load(self.folder, self.trust)


def _program(command: str, argv: Sequence[str]) -> list[str]:
    """The start of a command that repeats this one, in a checkout or anywhere else."""
    is_script = command == "train" and Path((sys.argv or [""])[0]).name == "train.py"
    program = ["python", "train.py"] if is_script else ["ecgdl", command]
    for flag, value in zip(argv, [*argv[1:], ""], strict=False):
        if flag in ("--config-dir", "-cd"):
            program += [flag, value]
        elif flag.startswith("--config-dir="):
            program.append(flag)
    return program


def _arguments(overrides: Sequence[str], live: dict[str, Any], folder: str | Path | None) -> list[str]:
    require(all(isinstance(item, str) for item in overrides), 'each override is a text, as in "optimizer.lr=0.01"')
    argv = [f"{group}=memory" for group in ("data", "model", "transform") if group in live]
    argv += overrides
    return argv if folder is None else [*argv, f"hydra.run.dir={quoted(Path(folder).expanduser())}"]


def train(
    *overrides: str,
    data: Any = None,
    model: Any = None,
    folder: str | Path | None = None,
    transform: Any = None,
    loss: Any = None,
    task: Any = None,
    callbacks: Sequence[Any] = (),
) -> Run:
    """Trains and scores a model, and writes its run folder.

    Args:
        overrides: As on the command line, one to an argument. `"-m"` makes it a sweep.
        data: A `Database`, as `ecgdl.data.from_arrays` makes it.
        model: An `nn.Module` or a scikit-learn estimator, of which each fold trains a copy. A class is built with
            `in_channels` and `n_classes`, and starts from the run's seed.
        folder: The run folder; by default a new one under `outputs/`.
        transform: An `nn.Module` or its class, from `[batch, leads, samples]` to the model's input.
        loss: Called with `(outputs, labels)`.
        task: A `Task` of your own.
        callbacks: Lightning callbacks, beside those of the configuration.

    Raises:
        EcgdlError: For bad settings or data, or if a job of a sweep has failed.

    Example:
        >>> run = ecgdl.train("trainer.max_epochs=20", data=ecgdl.data.from_arrays(x, y, 250, patients), model=Net)
        >>> run.metrics["balanced_accuracy"], run.model.predict("next.edf").predicted
    """
    given = {"data": data, "model": model, "transform": transform, "loss": loss, "task": task}
    live = {group: thing for group, thing in given.items() if thing is not None}
    if callbacks:
        live["callbacks"] = list(callbacks)
    execution = Execution(_program("train", overrides), live)
    with sweep.outcome() as swept:
        launch(execution, _arguments(overrides, live, folder), execution.program)
    if swept.folder:
        swept.require_success()
        classes = [kind_of(thing) for thing in live.values()]
        return Run(swept.folder, [Run(job, trust=[*classes, *_targets(job)]) for job in swept.jobs])
    if execution.folder is None:  # Hydra has answered a flag such as --cfg
        raise SystemExit(0)
    run = Run(execution.folder)
    if execution.predictor is not None:
        run.model = execution.predictor
    return run


def _targets(job: Path) -> list[str]:
    """What this very command has built needs no further trust."""
    from ecgdl.specs import specs_in

    return [spec["_target_"] for spec in specs_in(json.loads((job / "model.json").read_text(encoding="utf-8")))]


def evaluate(
    run: "str | Path | Run",
    *overrides: str,
    data: Any = None,
    folder: str | Path | None = None,
    classes: Mapping[str, str] | None = None,
    part: str = "all",
    trust: Sequence[Any] = (),
    device: str = "auto",
) -> Run:
    """Scores a saved model on other data, with the model's own preprocessing.

    Args:
        run: A run, or its folder.
        overrides: `data=` and its settings, `data_root=`, `report.by=` and `seed=`, as for `train`.
        data: A `Database`, in place of `data=`.
        folder: For predictions.csv, metrics.json and report.html; by default a new one under `outputs/`.
        classes: The model's class for each label of the data whose name differs.
        part: `all`; `test`, the part that the data prescribes; or `unseen`, the subjects that the model has not met.
        trust: As for `ecgdl.load`.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`.

    Example:
        >>> ecgdl.evaluate("beat_run", "data=svdb_beats").metrics["end_to_end_f1_V"]
    """
    from ecgdl.inference.devices import choose_device
    from ecgdl.inference.saved import load
    from ecgdl.runs.evaluation import Evaluation

    require(not {"-m", "--multirun"} & set(overrides), "evaluate takes one data option at a time")
    source = run.folder if isinstance(run, Run) else Path(run).expanduser()
    predictor = run.model if isinstance(run, Run) else load(source, trust)
    predictor.require_outputs()
    live = {} if data is None else {"data": data}
    program = [*_program("evaluate", overrides), str(source)]
    program += [f"--map={label}={name}" for label, name in (classes or {}).items()]
    program += [] if part == "all" else [f"--part={part}"]
    evaluation = Evaluation(predictor, source, program, live, dict(classes or {}), part, choose_device(device))
    launch(evaluation, _arguments(overrides, live, folder), program)
    if evaluation.folder is None:
        raise SystemExit(0)
    result = Run(evaluation.folder)
    result.model = predictor
    return result
