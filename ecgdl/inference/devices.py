"""Which device to compute on, and why a GPU that is there cannot be used."""

import logging
import os
import shutil
import warnings
from functools import cache

import torch

from ecgdl.errors import EcgdlError, first_line, require

log = logging.getLogger(__name__)

_BUILDS = "install the build for your card and driver from https://pytorch.org/get-started/locally/"


@cache
def cuda_problem(index: int = 0) -> str | None:
    """Why that card cannot be used, with the fix; None if it can."""
    if torch.version.cuda is None and torch.version.hip is None:
        return f"this torch is a CPU-only build, as pip's is on Windows: {_BUILDS}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if not torch.cuda.is_available():
            cause = first_line(Exception(caught[0].message)) if caught else "it finds no card or driver"
            return f"torch for CUDA {torch.version.cuda} cannot start ({cause}): update the driver, or {_BUILDS}"
        if index >= torch.cuda.device_count():
            return f"there are {torch.cuda.device_count()} card(s), numbered from 0"
        try:  # a card that is too old is found, and fails at its first kernel
            torch.ones(1, device=torch.device("cuda", index)).add(1).item()
        except RuntimeError as error:
            return f"this torch cannot run on the card ({first_line(error)}): {_BUILDS}"
    return None


@cache
def choose_device(name: str = "auto", card: int = 0) -> torch.device:
    """The device of that name, once it is known to work.

    Args:
        name: `auto` is a CUDA card that works, or else the CPU. Apple's GPU is taken only when asked for, as `mps`.
        card: The CUDA card to take where the name has no number. No other is opened.
    """
    name = str(name)
    if name == "auto":
        problem = cuda_problem(card)
        is_missing = problem and card and torch.cuda.is_available() and card >= torch.cuda.device_count()
        require(not is_missing, f"cuda:{card} cannot be used: {problem}. Or choose cpu")
        if problem and shutil.which("nvidia-smi") and not _cards_are_hidden():
            log.warning("There is an NVIDIA driver, but the CPU is used, since %s", problem)
        return torch.device("cpu") if problem else torch.device("cuda", card)
    if name == "gpu":
        name = "mps" if torch.backends.mps.is_available() else "cuda"
    try:
        device = torch.device(name)
    except RuntimeError as error:
        raise EcgdlError(f"unknown device {name!r}: choose from auto, cpu, cuda, cuda:N, mps") from error
    if device.type == "cuda":
        index = card if device.index is None else device.index
        problem = cuda_problem(index)
        require(problem is None, f"{name} cannot be used: {problem}. Or choose cpu")
        return torch.device("cuda", index)
    if device.type == "mps":
        require(torch.backends.mps.is_available(), "mps needs a Mac with Apple silicon: choose cpu")
    else:
        require(device.type == "cpu", f"{name} is not supported: choose from auto, cpu, cuda, cuda:N, mps")
    return device


def _cards_are_hidden() -> bool:
    return os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")


def describe_device(device: torch.device) -> str:
    """The device in words, for a message."""
    if device.type == "cuda":
        return f"{device} ({torch.cuda.get_device_name(device)})"
    return f"the CPU ({torch.get_num_threads()} thread(s))" if device.type == "cpu" else str(device)
