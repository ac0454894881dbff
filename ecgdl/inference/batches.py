"""Runs a model over many windows, a batch at a time."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from ecgdl.inference.assembly import Assembly
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.progress import Progress, track

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples


@torch.no_grad()
def logits_in_batches(assembly: Assembly, examples: "Examples", indices: np.ndarray) -> Iterator[Tensor]:
    """The logits of those examples, on the CPU. Full precision keeps them free of the batch and the processor."""
    assembly.eval()
    for first in track(range(0, len(indices), assembly.batch_size), "Scoring"):
        yield assembly.logits(examples.batch(indices[first : first + assembly.batch_size])).cpu()


@torch.no_grad()
def by_window(
    assembly: Assembly, windows: WindowedRecord, compute: Callable[[Tensor, Tensor | None], Tensor], size: int
) -> tuple[np.ndarray, list[str]]:
    """Applies `compute` to the model's inputs and side features for each usable window of a recording.

    Returns:
        `[windows, size]`, with NaN for an unusable window; and the fault of each window.
    """
    assembly.eval()
    values = np.full((len(windows), size), np.nan, np.float32)
    faults: list[str] = []
    with Progress(windows.stream.name, len(windows)) as progress:
        for block, block_faults in windows.blocks():
            usable = np.flatnonzero([not fault for fault in block_faults])
            for first in range(0, len(usable), assembly.batch_size):
                rows = usable[first : first + assembly.batch_size]
                inputs, side = assembly.inputs_of({name: value[rows] for name, value in block.items()})
                values[len(faults) + rows] = compute(inputs, side).float().cpu().numpy()
                if assembly.transform.gives == "features":  # none can be measured where there are too few beats
                    for row in rows[inputs.isnan().all(1).cpu().numpy()]:
                        values[len(faults) + row] = np.nan
                        block_faults[row] = "no features"
                progress.advance(len(rows))
            progress.advance(len(block_faults) - len(usable))
            faults += block_faults
    return values, faults


def mean_of_usable(vectors: np.ndarray, faults: list[str]) -> np.ndarray:
    """The mean of the rows without a fault; NaN if there are none."""
    usable = vectors[[not fault for fault in faults]]
    return usable.mean(0) if len(usable) else np.full(vectors.shape[1], np.nan, vectors.dtype)
