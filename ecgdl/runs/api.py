"""`ecgdl.train` and `ecgdl.evaluate`. The commands of those names call them."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgdl.code_digest import digest
from ecgdl.errors import EcgdlError, require
from ecgdl.files import JOIN
from ecgdl.runs import sweep
from ecgdl.runs.config import keys_of
from ecgdl.runs.execute import Execution
from ecgdl.runs.launch import launch, quoted
from ecgdl.runs.run_folder import with_earlier
from ecgdl.specs import kind_of, locate, specs_in

if TYPE_CHECKING:
    from ecgdl.inference.predictor import Predictor


def _stamp(folder: Path) -> tuple[int, bytes] | None:
    """Tells a finished run from any other that has had its folder; moving the run leaves it the same."""
    path = folder / "metrics.json"
    try:
        return path.stat().st_mtime_ns, path.read_bytes()
    except OSError:
        return None


class Run:
    """A finished run, evaluation or sweep. It stays that run when a later one takes its folder.

    Args:
        folder: Where its files are.
        jobs: The runs of a sweep, which has no metrics or model itself.
        trust: Your own classes that loading its model may build, or their names.
    """

    trust: Sequence[Any] = ()

    def __init__(self, folder: str | Path, jobs: Sequence["Run"] = (), trust: Sequence[Any] = ()) -> None:
        self.jobs = list(jobs)
        self.trust = trust
        self._folder = Path(folder)
        self._stamp = _stamp(self._folder)

    def __repr__(self) -> str:
        return f"Run(folder={self.folder!r}, jobs={self.jobs!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Run) and self.folder == other.folder and self.jobs == other.jobs

    @property
    def folder(self) -> Path:
        """Where its files are: in `earlierN/`, once a later run has moved them there."""
        places = (place for place in with_earlier(self._folder) if _stamp(place) == self._stamp)
        return next(places, self._folder) if self._stamp else self._folder

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The values of metrics.json; NaN for one that is not defined."""
        require(not self.jobs, "a sweep has metrics for each of its .jobs, and a table of them in comparison.csv")
        text = self._stamp[1] if self._stamp else (self.folder / "metrics.json").read_bytes()
        return {name: math.nan if value is None else value for name, value in json.loads(text).items()}

    @cached_property
    def model(self) -> "Predictor":
        """The trained model, as `ecgdl.load` gives it. Its `.model` is the network or estimator itself."""
        from ecgdl.inference.saved import load

        require(not self.jobs, "a sweep has a model for each of its .jobs")
        return load(self._present_folder(), self.trust)

    def _present_folder(self) -> Path:
        folder = self.folder
        require(
            self._stamp in (None, _stamp(folder)),
            f"{folder} no longer holds this run: if you have moved it, give its new folder to ecgdl.Run",
        )
        return folder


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
        folder: The run folder; by default a new one under `outputs/`. An earlier run in it moves to `earlier1/`.
        transform: An `nn.Module` or its class, from `[batch, leads, samples]` to the model's input.
        loss: Called with `(outputs, labels)`.
        task: A `Task` of your own.
        callbacks: Lightning callbacks, beside those of the configuration.

    Returns:
        The finished run; for a sweep, one whose `jobs` are the runs.

    Raises:
        EcgdlError: For bad settings or data, a folder that is in use, or if a job of a sweep has failed.

    Example:
        >>> run = ecgdl.train("trainer.max_epochs=20", data=ecgdl.data.from_arrays(x, y, 250, patients), model=Net)
        >>> run.metrics["balanced_accuracy"], run.model.predict("next.edf").predicted
    """
    given = {"data": data, "model": model, "transform": transform, "loss": loss, "task": task}
    live = {group: thing for group, thing in given.items() if thing is not None}
    if callbacks:
        live["callbacks"] = list(callbacks)
    execution = Execution(_program("train", overrides), live)
    # Objects that have no digest get a new folder each time: none of their jobs could be skipped anyway.
    live_digest = digest(live) if live and _is_sweep(overrides) else ""
    with sweep.outcome() as swept:
        launch(execution, _arguments(overrides, live, folder), execution.program, live_digest)
    if swept.folder:
        swept.require_success()
        classes = [kind_of(thing) for thing in live.values()]
        return Run(swept.folder, [Run(job, trust=_classes_of(job, classes)) for job in swept.jobs])
    if execution.folder is None:  # Hydra has answered a flag such as --cfg
        raise SystemExit(0)
    run = Run(execution.folder)
    if execution.predictor is not None:
        run.model = execution.predictor
    return run


def _is_sweep(overrides: Sequence[str]) -> bool:
    return bool({"-m", "--multirun", "sweep", "hydra.mode"} & set(keys_of(overrides)))


def _classes_of(job: Path, live_classes: list[Any]) -> list[Any]:
    """What this very command has built, which needs no further trust.

    They are looked up now: later the working directory may be another, or their file may have been edited.
    """
    live_names = {f"{kind.__module__}.{kind.__name__}" for kind in live_classes}
    description = json.loads((job / "model.json").read_text(encoding="utf-8"))
    classes = list(live_classes)
    for name in {spec["_target_"] for spec in specs_in(description)} - live_names:
        found = None
        with suppress(EcgdlError):  # then loading says so
            found = locate(name)
        has_that_name = name.endswith(f".{getattr(found, '__name__', '')}")
        classes.append(found if has_that_name else name)
    return classes


def evaluate(
    run: "str | Path | Run",
    *overrides: str,
    data: Any = None,
    folder: str | Path | None = None,
    classes: Mapping[str, str | Sequence[str]] | None = None,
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
        classes: The model's class for each label of the data whose name differs; several as a list, or as `A|B`.
        part: `all`; `test`, the part that the data prescribes; or `unseen`, the subjects it was not trained on.
        trust: As for `ecgdl.load`.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`.

    Returns:
        The evaluation, with its `metrics` and `folder`.

    Example:
        >>> ecgdl.evaluate("beat_run", "data=svdb_beats").metrics["end_to_end_f1_V"]
    """
    from ecgdl.inference.devices import choose_device
    from ecgdl.inference.saved import load
    from ecgdl.runs.evaluation import Evaluation

    require(not {"-m", "--multirun"} & set(overrides), "evaluate takes one data option at a time")
    source = run._present_folder() if isinstance(run, Run) else Path(run).expanduser()
    predictor = run.model if isinstance(run, Run) else load(source, trust)
    predictor.require_outputs()
    live = {} if data is None else {"data": data}
    program = [*_program("evaluate", overrides), str(source)]
    mapping = {label: names if isinstance(names, str) else JOIN.join(names) for label, names in (classes or {}).items()}
    program += [f"--map={label}={names}" for label, names in mapping.items()]
    if part != "all":
        program.append(f"--part={part}")
    evaluation = Evaluation(
        predictor=predictor,
        run=source,
        program=program,
        live=live,
        mapping=mapping,
        part=part,
        device=choose_device(device),
    )
    launch(evaluation, _arguments(overrides, live, folder), program)
    if evaluation.folder is None:
        raise SystemExit(0)
    result = Run(evaluation.folder)
    result.model = predictor
    return result
