"""What a run or an evaluation writes."""

import itertools
import logging
from pathlib import Path

from ecgdl.data.examples import Examples
from ecgdl.data.splits import PARTS, Fold
from ecgdl.files import write_csv

log = logging.getLogger(__name__)

FILES = (
    *("config.yaml", "splits.csv", "predictions.csv", "metrics.json", "report.html", "model.json", "model.safetensors"),
    *("model.onnx", "tensorboard", "checkpoints", "kept_checkpoints", "logs", "folds"),
)


def set_aside(folder: Path) -> None:
    """An earlier run in the same folder is moved, not overwritten."""
    if not any((folder / name).exists() for name in ("splits.csv", "predictions.csv", "checkpoints")):
        return
    target = next(path for n in itertools.count(1) if not (path := folder / f"earlier{n}").exists())
    target.mkdir()
    for name in FILES:
        if (folder / name).exists():
            (folder / name).rename(target / name)
    log.warning("%s held another run, which is now in %s.", folder, target)


def write_splits(folder: Path, examples: Examples, folds: list[Fold]) -> None:
    where = examples.table[["subject", "record", "start_s"]].to_numpy().tolist()
    leads = examples.table["lead"].tolist()
    rows = (
        (*where[i], k, part, leads[i]) for k, fold in enumerate(folds) for part in PARTS for i in getattr(fold, part)
    )
    write_csv(folder / "splits.csv", ["subject", "record", "start_s", "fold", "part", "lead"], rows)
