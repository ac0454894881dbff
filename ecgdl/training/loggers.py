"""The loggers of a run: TensorBoard always, and those of the `logger` settings."""

import math
from pathlib import Path
from typing import Any

from pytorch_lightning.loggers import Logger, TensorBoardLogger, WandbLogger

from ecgdl.errors import require, require_extra
from ecgdl.specs import Spec, build, target_of

_EXTRAS = {"WandbLogger": "wandb", "MLFlowLogger": "mlflow"}


class CurvesLogger(TensorBoardLogger):
    """Writes the curves to TensorBoard. The settings reach it at the end of the run, together with their results."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, name="", version="", default_hp_metric=False)

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        pass


def check_loggers(specs: list[Spec]) -> None:
    """Refuses a logger that cannot be imported, and names its extra."""
    for spec in specs:
        if extra := _EXTRAS.get(spec["_target_"].rpartition(".")[2]):
            require_extra(extra, f"logger={extra}", extra)
        target_of(spec)


def build_loggers(specs: list[Spec], folder: Path, settings: dict[str, Any]) -> list[Logger]:
    """Builds the loggers and tells them the settings. One that takes a `save_dir` gets `folder`."""
    loggers = []
    for spec in specs:
        folder.mkdir(parents=True, exist_ok=True)
        logger = build(spec, save_dir=str(folder))
        require(hasattr(logger, "log_metrics"), f"{spec['_target_']} is no Lightning logger")
        logger.log_hyperparams(settings)
        loggers.append(logger)
    return loggers


def close_loggers(loggers: list[Logger], results: dict[str, float]) -> None:
    """Logs the results that are defined, and ends each logger's run."""
    finite = {name: value for name, value in results.items() if math.isfinite(value)}
    for logger in loggers:
        if finite:
            logger.log_metrics(finite)
        logger.save()
        logger.finalize("success")
        if isinstance(logger, WandbLogger):  # or the next run of this process would log into this one
            logger.experiment.finish()
