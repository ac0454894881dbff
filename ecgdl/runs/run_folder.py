"""The folder of a run, an evaluation or a sweep. Nothing in it is replaced: it is moved aside, or the run refused."""

import itertools
import json
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgdl.errors import EcgdlError, require, some
from ecgdl.files import write_csv
from ecgdl.runs.locks import locked

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples
    from ecgdl.data.splits import Fold

log = logging.getLogger(__name__)

_MODEL_FILES = ("model.safetensors", "model.onnx", "trained_on.json", "model.json")
# They are moved in this order: the mark of a finished run first, and last what tells that the folder is a run's.
FILES = (
    "metrics.json",
    "splits.csv",
    "predictions.csv",
    "report.html",
    "tensorboard",
    "checkpoints",
    "kept_checkpoints",
    "logs",
    "folds",
    *_MODEL_FILES,
    "job.json",
    "config.yaml",
)
_HYDRA_FILES = ("optimization_results.yaml", "multirun.yaml")  # of a sweep
_TABLES = ("comparison.csv", "comparison.html")
_EARLIER = re.compile(r"earlier\d+")


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, ValueError):
        return ""


def _json_with(path: Path, *keys: str) -> dict[str, Any]:
    """The file's values if it has all of these keys, and else none."""
    try:
        values = json.loads(_text(path))
    except ValueError:
        return {}
    return values if isinstance(values, dict) and all(key in values for key in keys) else {}


def job_state(folder: Path) -> dict[str, Any]:
    """What a sweep has noted of the job that this folder holds; empty if it has not."""
    return _json_with(folder / "job.json", "overrides", "number")


def _written_by_ecgdl(folder: Path) -> set[str]:
    config = _text(folder / "config.yaml")
    if re.search(r"(?m)^versions:\n +ecgdl: ", config) and re.search(r"(?m)^command: ", config):
        names = set(FILES) - {"job.json"}
    elif _json_with(folder / "model.json", "format_version", "kind", "windowing"):
        names = set(_MODEL_FILES)
    else:
        names = set()
    if job_state(folder):
        names.add("job.json")
    return names


def _present(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the names that hold something. An empty folder does not."""
    paths = (folder / name for name in names)
    return [path.name for path in paths if path.is_file() or (path.is_dir() and any(path.iterdir()))]


def _refuse(folder: Path, foreign: Iterable[str]) -> None:
    names = list(foreign)
    require(
        not names,
        f"{folder} has {some(names)} of its own, and a run writes the same: move that, or choose another hydra.run.dir",
    )


def _require_no_foreign_files(folder: Path) -> None:
    """Refuses a folder in which the user's files bear a run's names. Moving them would break what uses them."""
    _refuse(folder, set(_present(folder, FILES)) - _written_by_ecgdl(folder))


def _move_aside(folder: Path, names: Iterable[str]) -> Path:
    target = next(path for n in itertools.count(1) if not (path := folder / f"earlier{n}").exists())
    target.mkdir()
    for name in names:
        (folder / name).rename(target / name)
    return target


def set_aside(folder: Path) -> None:
    """Moves an earlier run or a saved model to `earlierN/`. The caller holds the folder's lock."""
    _require_no_foreign_files(folder)
    names = _present(folder, FILES)
    if set(names) - {"job.json"}:  # that alone is the note of a job that never started
        kind = "another run" if "config.yaml" in names else "a saved model"
        log.warning("%s held %s, which is now in %s.", folder, kind, _move_aside(folder, names))


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Locks a folder for a run or an evaluation, and refuses it if it holds the user's files under a run's names.

    It moves nothing, so that bad settings leave the folder as it was: call `set_aside` before the first write.
    """
    with locked(folder):
        _require_no_foreign_files(folder)
        yield


def _require_tables_replaceable(folder: Path) -> None:
    from ecgdl.report.comparison import require_comparison_replaceable

    try:
        require_comparison_replaceable(folder)
    except EcgdlError:  # its advice is a flag that a sweep does not have
        _refuse(folder, _present(folder, _TABLES))


@contextmanager
def claimed_for_sweep(folder: Path) -> Iterator[None]:
    """Locks a sweep's folder. An earlier sweep's table can be made again, and the result of a search cannot."""
    with locked(folder):
        names = _present(folder, (*_HYDRA_FILES, *_TABLES))
        if "sweep.SweepTable" not in _text(folder / "multirun.yaml"):
            _refuse(folder, set(names) - set(_TABLES))
        if set(names) & set(_TABLES):
            _require_tables_replaceable(folder)
        if "optimization_results.yaml" in names:
            log.warning("%s held another search, whose result is now in %s.", folder, _move_aside(folder, names))
        yield


def with_earlier(folder: Path) -> list[Path]:
    """Where a run that was written to this folder can be now."""
    return [folder, *(path for path in sorted(folder.glob("earlier*")) if _EARLIER.fullmatch(path.name))]


def write_splits(folder: Path, examples: "Examples", folds: list["Fold"]) -> None:
    """Writes splits.csv: a row for each example of each fold."""
    from ecgdl.data.splits import PARTS

    origins = examples.table[["subject", "record", "start_s"]].to_numpy().tolist()
    leads = examples.table["lead"].tolist()
    rows = (
        (*origins[row], number, part, leads[row])
        for number, fold in enumerate(folds)
        for part in PARTS
        for row in getattr(fold, part)
    )
    write_csv(folder / "splits.csv", ["subject", "record", "start_s", "fold", "part", "lead"], rows)
