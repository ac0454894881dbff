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

Compute = Callable[[Tensor, Tensor | None], Tensor]

_LEAST_WEIGHT = 0.05
_SPARE_WEIGHT = 0.5  # the first lead is mostly the best placed
_DECIDED = 0.98  # so sure a lead is hardly outvoted, and the others need not be asked


@torch.no_grad()
def logits_in_batches(assembly: Assembly, examples: "Examples", indices: np.ndarray) -> Iterator[Tensor]:
    """The logits of those examples, on the CPU. Full precision keeps them free of the batch and the processor."""
    assembly.eval()
    for first in track(range(0, len(indices), assembly.batch_size), "Scoring"):
        yield assembly.logits(examples.batch(indices[first : first + assembly.batch_size])).cpu()


@torch.no_grad()
def by_window(
    assembly: Assembly, windows: WindowedRecord, compute: Compute, size: int, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, list[str]]:
    """Applies `compute` to the model's inputs and side features for each usable window, or each `wanted` one.

    Returns:
        `[windows, size]`, with NaN for the other windows; and the fault of each window.
    """
    assembly.eval()
    values = np.full((len(windows), size), np.nan, np.float32)
    faults: list[str] = []
    with Progress(windows.stream.name, len(windows)) as progress:
        for block, block_faults in windows.blocks():
            usable = np.flatnonzero([not fault for fault in block_faults])
            if wanted is not None:
                usable = usable[wanted[len(faults) + usable]]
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


def by_window_and_lead(
    assembly: Assembly, windows: WindowedRecord, compute: Compute, size: int
) -> tuple[np.ndarray, list[str]]:
    """Like `by_window`, but gives the mean over the leads in which a window is readable. A cleaner one counts more."""
    sums = np.zeros((len(windows), size), np.float32)
    totals = np.zeros(len(windows), np.float32)
    faults = np.full(len(windows), "noise", object)
    if windows.screening and windows.time_s is None:
        faults[:] = [windows.screening.fault(*span) or "noise" for span in zip(*windows.spans_s(), strict=True)]
    for rank, of_lead in enumerate(windows.by_lead()):
        numbers = of_lead.only
        assert numbers is not None
        is_decided = assembly.output.classes_compete & (sums[numbers].max(1) > _DECIDED * totals[numbers].clip(1))
        if is_decided.all():
            continue
        values, faults[numbers] = by_window(assembly, of_lead, compute, size, wanted=~is_decided)
        is_answered = ~np.isnan(values).any(1)
        weights = (of_lead.clarity()[is_answered] + _LEAST_WEIGHT) * (_SPARE_WEIGHT if rank else 1)
        sums[numbers[is_answered]] += weights[:, None] * values[is_answered]
        totals[numbers[is_answered]] += weights
    faults[totals > 0] = ""
    return sums / np.where(totals > 0, totals, np.nan)[:, None], faults.tolist()


def mean_of_usable(vectors: np.ndarray, faults: list[str]) -> np.ndarray:
    """The mean of the rows without a fault; NaN if there are none."""
    usable = vectors[[not fault for fault in faults]]
    return usable.mean(0) if len(usable) else np.full(vectors.shape[1], np.nan, vectors.dtype)
