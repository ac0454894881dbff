"""The shipped network that gives the range coder its probabilities, in whole numbers.

Its weights are part of the format. They are held as float32 for speed: no sum reaches 2^24, so every product and
sum is exact in any order, and every machine gets the same result.
"""

from functools import cache
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

WEIGHTS = Path(__file__).parents[2] / "shipped/codec/model.safetensors"
INPUT_ONE, HIDDEN_ONE, WEIGHT_ONE = 16, 32, 128  # what stands for 1
LARGEST_HIDDEN, LARGEST_WEIGHT = 255, 1023  # no input is over 255 either
OUTPUT_ONE = 12
_CHUNK = 2048  # its layers then stay in the processor's cache


@cache
def _layers() -> list[tuple[np.ndarray, np.ndarray, float]]:
    """The weights and biases of each, and the power of two that brings its sums to the next one's unit."""
    tensors, layers = load_file(WEIGHTS), []
    for k, unit in enumerate((INPUT_ONE, HIDDEN_ONE, HIDDEN_ONE)):
        weight, bias = (
            np.round(tensors[f"layers.{k}.{name}"].astype(float) * WEIGHT_ONE) for name in ("weight", "bias")
        )
        weight, bias = (part.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT).astype(np.float32) for part in (weight, bias))
        layers.append((weight, bias[:, None] * unit, HIDDEN_ONE / (unit * WEIGHT_ONE)))
    return layers


def log_odds(contexts: np.ndarray) -> np.ndarray:
    """`[features, values]` → `[3, values]`, in twelfths of an octave: the odds that a value is not 0, the mean of what
    its magnitude exceeds 1 by, and the odds that it is negative."""
    *hidden, (last_weight, last_bias, _) = _layers()
    outputs = np.empty((len(last_weight), contexts.shape[1]), np.int64)
    for first in range(0, contexts.shape[1], _CHUNK):
        x = contexts[:, first : first + _CHUNK].astype(np.float32)
        for weight, bias, scale in hidden:
            x = weight @ x
            x += bias
            x *= scale
            np.floor(np.minimum(np.maximum(x, 0, out=x), LARGEST_HIDDEN, out=x), out=x)
        outputs[:, first : first + _CHUNK] = last_weight @ x + last_bias
    return outputs * OUTPUT_ONE // (HIDDEN_ONE * WEIGHT_ONE)
