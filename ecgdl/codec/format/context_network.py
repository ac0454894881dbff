"""The shipped network that gives the range coder its probabilities, in whole numbers.

Its weights are part of the format. They are held as float32 for speed: no sum reaches 2^24, so every product and
sum is exact in any order, and every machine gets the same result.
"""

from functools import cache
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

WEIGHTS = Path(__file__).parents[2] / "shipped/codec/model.safetensors"
# What stands for 1.
INPUT_ONE = 16
HIDDEN_ONE = 32
WEIGHT_ONE = 128
OUTPUT_ONE = 12
LARGEST_HIDDEN = 255  # no input is over that either
LARGEST_WEIGHT = 1023
_CHUNK = 2048  # its layers then stay in the processor's cache


def _whole_numbers(tensor: np.ndarray) -> np.ndarray:
    rounded = np.round(tensor.astype(float) * WEIGHT_ONE)
    return rounded.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT).astype(np.float32)


@cache
def _layers() -> list[tuple[np.ndarray, np.ndarray, float]]:
    """Each layer's weights and biases, and the power of two that brings its sums to the next one's unit."""
    tensors = load_file(WEIGHTS)
    layers = []
    for k, unit in enumerate((INPUT_ONE, HIDDEN_ONE, HIDDEN_ONE)):
        weight = _whole_numbers(tensors[f"layers.{k}.weight"])
        bias = _whole_numbers(tensors[f"layers.{k}.bias"])
        layers.append((weight, bias[:, None] * unit, HIDDEN_ONE / (unit * WEIGHT_ONE)))
    return layers


def log_odds(contexts: np.ndarray) -> np.ndarray:
    """Runs the network: `[features, values]` → `[3, values]`, in twelfths of an octave.

    The rows are the odds that a value is not 0, the mean of what its magnitude exceeds 1 by, and the odds that it is
    negative.
    """
    *hidden, (last_weight, last_bias, _) = _layers()
    outputs = np.empty((len(last_weight), contexts.shape[1]), np.int64)
    for first in range(0, contexts.shape[1], _CHUNK):
        x = contexts[:, first : first + _CHUNK].astype(np.float32)
        for weight, bias, scale in hidden:
            x = weight @ x
            x += bias
            x *= scale
            np.maximum(x, 0, out=x)
            np.minimum(x, LARGEST_HIDDEN, out=x)
            np.floor(x, out=x)
        outputs[:, first : first + _CHUNK] = last_weight @ x + last_bias
    return outputs * OUTPUT_ONE // (HIDDEN_ONE * WEIGHT_ONE)
