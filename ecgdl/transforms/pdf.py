"""The PDF step of Al-Bayati et al., "A Novel Approach for ECG Classification Using Probability Continuous Wavelet
Transform and Alexnet-Deep Neural Network", equation 1."""

import torch
from torch import Tensor

from ecgdl.transforms.base import FLAT_MV, fill_missing


def extreme_value_pdf(signal: Tensor, moments: Tensor | None = None) -> Tensor:
    """Maps each sample to the Gumbel (minimum) density at its value.

    Args:
        signal: `[..., samples]` in mV. A missing sample counts as the mean.
        moments: `[..., 2]`: the density's μ and σ in mV; None for the mean and deviation of the signal itself.

    Returns:
        The density in 1/mV, in the shape of the signal.
    """
    signal = fill_missing(signal)
    if moments is None:
        centred = signal - signal[..., :1]  # exactly 0 for a flat line, where rounding in the mean would not be
        sigma = centred.std(-1, keepdim=True)
        centred = centred - centred.mean(-1, keepdim=True)
    else:
        centred = signal - moments[..., :1]
        sigma = moments[..., 1:]
    sigma = sigma.clamp_min(FLAT_MV)
    z = centred / sigma
    # Written as two exponentials, a tall spike would give inf × 0.
    return torch.exp(z - z.exp()) / sigma
