"""Antialiased bicubic resizing as MATLAB's `imresize` does it. Torch's differs in its kernel and at the edges."""

import numpy as np
import torch
from torch import Tensor, nn

_BLOCK = 32


def _cubic(distance: np.ndarray) -> np.ndarray:
    d = np.abs(distance)
    near = (1.5 * d - 2.5) * d**2 + 1
    far = ((-0.5 * d + 2.5) * d - 4) * d + 2
    return np.select([d <= 1, d < 2], [near, far])


def _weights(n_in: int, n_out: int) -> np.ndarray:
    """What each input pixel adds to each output pixel, `[n_in, n_out]`."""
    stretch = max(n_in / n_out, 1.0)
    centres = (np.arange(n_out) + 0.5) * n_in / n_out - 0.5
    taps = np.floor(centres - 2 * stretch).astype(int)[:, None] + np.arange(int(np.ceil(4 * stretch)) + 2)
    weights = _cubic((taps - centres[:, None]) / stretch)
    mirrored = np.r_[np.arange(n_in), np.arange(n_in)[::-1]][taps % (2 * n_in)]
    matrix = np.zeros((n_in, n_out), np.float32)
    np.add.at(matrix, (mirrored, np.arange(n_out)[:, None]), weights / weights.sum(1, keepdims=True))
    return matrix


class Resize(nn.Module):
    """Resizes images: `[..., height, width]` → `[..., size, size]`."""

    across: Tensor
    down: Tensor

    def __init__(self, height: int, width: int, size: int) -> None:
        super().__init__()
        across = _weights(width, size)
        # The matrix is a narrow band, so each group of output columns is multiplied with its own inputs alone.
        self.blocks = []
        for first in range(0, size, _BLOCK):
            used = np.flatnonzero(across[:, first : first + _BLOCK].any(1))
            self.blocks.append((slice(int(used[0]), int(used[-1]) + 1), slice(first, first + _BLOCK)))
        self.register_buffer("across", torch.from_numpy(across), persistent=False)
        self.register_buffer("down", torch.from_numpy(_weights(height, size).T.copy()), persistent=False)

    def forward(self, image: Tensor) -> Tensor:
        rows = image.flatten(0, -2)
        narrow = torch.cat([rows[:, inputs] @ self.across[inputs, outputs] for inputs, outputs in self.blocks], -1)
        planes = narrow.reshape(-1, image.shape[-2], narrow.shape[-1])
        resized = torch.bmm(self.down.expand(planes.shape[0], -1, -1), planes)
        return resized.reshape(*image.shape[:-2], *resized.shape[-2:])
