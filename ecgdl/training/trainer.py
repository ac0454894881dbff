"""Makes Lightning's Trainer from the settings, and fits a network with it."""

import difflib
import re
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import Checkpoint, ProgressBar
from pytorch_lightning.plugins import CheckpointIO, ClusterEnvironment
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch.multiprocessing import ProcessRaisedException

from ecgdl.data.datamodule import EcgDataModule
from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.files import atomic
from ecgdl.inference.saved import load_weights
from ecgdl.specs import Spec, build, build_nested, locate, parameters
from ecgdl.training.callbacks import BestEpoch, EpochProgress, ResumeCheckpoint
from ecgdl.training.distributed import strategy_and_environment
from ecgdl.training.module import NetworkModule
from ecgdl.training.quiet import known_messages_silenced
from ecgdl.training.settings import Training

KEPT_WEIGHTS = "best.safetensors"
CHECKPOINT = "last.ckpt"


class _AtomicCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None) -> None:
        # The zip's checksums would double the time, and the rename already tells a whole file.
        checksums = torch.serialization.get_crc32_options()
        torch.serialization.set_crc32_options(False)
        try:
            with atomic(Path(path)) as scratch:
                torch.save(checkpoint, scratch)
        except RuntimeError as error:
            raise OSError(f"cannot write {path}: is the disk full?") from error
        finally:
            torch.serialization.set_crc32_options(checksums)


@contextmanager
def _plain_failures() -> Iterator[None]:
    """Turns Lightning's ways of failing into a short error, or an exit status."""
    try:
        yield
    except SIGTERMException:  # Lightning would exit with status 0
        raise SystemExit(128 + signal.SIGTERM) from None
    except MisconfigurationException as error:
        raise EcgdlError(f"check the trainer settings: {first_line(error)}") from error
    except ProcessRaisedException as error:  # a worker's error arrives as the text of its traceback
        if found := re.search(r"(?m)^(?:ecgdl\.errors\.EcgdlError|OSError): (.*)", str(error)):
            raise EcgdlError(found[1]) from error
        raise


def build_callbacks(specs: Sequence[Spec], folder: Path, fold: str, objective: str, mode: str) -> list[pl.Callback]:
    """Builds the user's callbacks.

    One that has such arguments gets the run's `folder`, a `dirpath` in it, and the objective to `monitor`.
    """
    callbacks = []
    for spec in specs:
        offered = {"folder": folder, "dirpath": folder / "kept_checkpoints" / fold}
        watched = {} if "monitor" in spec else {"monitor": objective, "mode": mode}
        try:
            callback = build(spec, **offered, **watched)
        except MisconfigurationException as error:
            raise EcgdlError(f"{spec['_target_']}: {first_line(error)}") from error
        require(isinstance(callback, pl.Callback), f"{spec['_target_']} must derive from pytorch_lightning.Callback")
        callbacks.append(callback)
    return callbacks


def _as_list(value: Any) -> list[Any]:
    if value is None or isinstance(value, bool):
        return []
    return list(value) if isinstance(value, list) else [value]


def _require_known(names: Iterable[str], trainer_class: type) -> None:
    known = [*parameters(trainer_class), *Training.__annotations__]
    if unknown := sorted(set(names) - set(known)):
        guess = "".join(f" Did you mean trainer.{word}?" for word in difflib.get_close_matches(unknown[0], known, 1))
        raise EcgdlError(f"unknown setting trainer.{unknown[0]}: it is no argument of Lightning's Trainer.{guess}")


def make_trainer(
    training: Training, validates: bool, work: Path, callbacks: Sequence[pl.Callback] = (), loggers: Sequence[Any] = ()
) -> pl.Trainer:
    """Makes the Trainer. The user's arguments replace ours, but their callbacks, loggers and plugins are added."""
    given = dict(training.arguments)
    kind = locate(given.pop("_target_", None) or "pytorch_lightning.Trainer")
    _require_known(given, kind)
    given = {name: build_nested(value) for name, value in given.items()}

    callbacks = [*callbacks, *_as_list(given.pop("callbacks", None))]
    has_bar = given.get("enable_progress_bar") or any(isinstance(callback, ProgressBar) for callback in callbacks)
    callbacks.append(EpochProgress(training.objective, with_bar=not has_bar and "enable_progress_bar" not in given))
    callbacks.append(BestEpoch(work / KEPT_WEIGHTS, keep_best=training.keep == "best", patience=training.patience))
    if training.checkpoint_every and given.get("enable_checkpointing", True):
        callbacks.append(ResumeCheckpoint(work / CHECKPOINT, training.checkpoint_every))

    strategy, environment = strategy_and_environment(training.ddp)
    plugins = _as_list(given.pop("plugins", None))
    if not any(isinstance(plugin, CheckpointIO) for plugin in plugins):
        plugins.append(_AtomicCheckpoints())
    if not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
        plugins.append(environment)
    logger = given.pop("logger", None)
    arguments = {
        "max_epochs": training.max_epochs,
        "accelerator": training.chosen_accelerator,
        "devices": training.devices,
        "num_nodes": training.num_nodes,
        "strategy": strategy,
        "precision": training.chosen_precision,
        "deterministic": training.deterministic,
        "callbacks": callbacks,
        "plugins": plugins,
        "logger": False if logger is False else [*loggers, *_as_list(logger)],
        "default_root_dir": work,
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
        "enable_checkpointing": any(isinstance(callback, Checkpoint) for callback in callbacks),
        "enable_progress_bar": bool(has_bar),
        "enable_model_summary": False,
        **given,
    }
    try:
        trainer = kind(**arguments)
    except (MisconfigurationException, ValueError, TypeError, ImportError, RuntimeError) as error:
        raise EcgdlError(f"check the trainer settings: {first_line(error)}") from error
    if not validates:  # set here, since overfit_batches and fast_dev_run overrule the argument
        trainer.limit_val_batches = 0
    return trainer


def fit_network(
    module: NetworkModule,
    data: EcgDataModule,
    training: Training,
    work: Path,
    callbacks: Sequence[pl.Callback] = (),
    loggers: Sequence[Any] = (),
    resume: bool = False,
) -> None:
    """Trains `module`, and leaves the chosen epoch's weights in it. `resume` goes on from a checkpoint in `work`."""
    checkpoint = work / CHECKPOINT if resume and (work / CHECKPOINT).is_file() else None
    with known_messages_silenced(), _plain_failures():
        trainer = make_trainer(
            training, validates=len(data.fold.val) > 0, work=work, callbacks=callbacks, loggers=loggers
        )
        trainer.fit(module.train(), datamodule=data, ckpt_path=checkpoint, weights_only=True)
    if training.writes:
        load_weights(module.trained_parts(), work / KEPT_WEIGHTS)
