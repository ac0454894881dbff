"""The messages of Lightning and torchmetrics that concern choices made here. All others reach the user."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_WARNINGS = (
    r"The '\w+' does not have many workers",  # batches are slices of a mapped file
    r"The number of training batches \(\d+\) is smaller than the logging interval",  # every step is logged anyway
    r"Checkpoint directory .* exists and is not empty",  # when resuming
    r"It is recommended to use `self.log\(.*sync_dist=True",  # every process validates on everything
    r"GPU available but not used",  # the run says which device it uses
    r"You defined a `validation_step` but have no `val_dataloader`",
    r"Metric `\w+` will save all targets and predictions in buffer",
    r"No (positive|negative) samples in targets",  # a class may be absent from the validation part
    r"Average precision score for one or more classes was `nan`",
    r"`isinstance\(treespec, LeafSpec\)` is deprecated",  # between Lightning and torch
    r"Detected call of `lr_scheduler.step\(\)` before `optimizer.step\(\)`",  # a step that mixed precision skipped
)
_INFO = re.compile(
    r"\W*([GTH]PU available|Using \w+ Automatic Mixed|Tip:|`Trainer.fit` stopped|Restor(ing|ed) .*states|LOCAL_RANK"
    r"|Initializing distributed|distributed_backend|Loading `train_dataloader`|You are using a CUDA device"
    r"|`Trainer\(\w+=1(\.0)?\)` was configured|Detected KeyboardInterrupt|\[rank: \d+\] Received SIGTERM"
    r"|Found current_model_state)"
)
_LOGGERS = (
    "pytorch_lightning.utilities.rank_zero",
    "pytorch_lightning.accelerators.cuda",
    "pytorch_lightning.trainer.connectors.signal_connector",
    "lightning_fabric.utilities.rank_zero",
    "lightning_fabric.utilities.distributed",
)


def _is_news(record: logging.LogRecord) -> bool:
    return not _INFO.match(record.getMessage())


def silence_known() -> None:
    """Filters those messages out, for the rest of the process."""
    for message in _WARNINGS:
        warnings.filterwarnings("ignore", message)
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_news)


@contextmanager
def known_messages_silenced(everything: bool = False) -> Iterator[None]:
    """Filters those messages out within it; or `everything`, for a trial of what is then done again."""
    disabled = logging.root.manager.disable
    with warnings.catch_warnings(action="ignore" if everything else None):
        silence_known()
        if everything:
            logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(disabled)
            for name in _LOGGERS:
                logging.getLogger(name).removeFilter(_is_news)
