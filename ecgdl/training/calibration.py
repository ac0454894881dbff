"""Temperature scaling (Guo et al., "On Calibration of Modern Neural Networks"). The predicted class stays."""

import math

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from torch import Tensor

from ecgdl.training.losses import CrossEntropy

_RANGE = 0.25, 10.0  # a validation part without a single error would drive it to 0


def fit_temperature(logits: Tensor, labels: np.ndarray) -> float:
    """The divisor of the logits that gives these examples the lowest loss."""

    def loss(log_temperature: float) -> float:
        scaled = logits.double() / math.exp(log_temperature)
        return float(CrossEntropy()(scaled, torch.from_numpy(labels)))

    best = minimize_scalar(loss, bounds=np.log(_RANGE), method="bounded")
    return math.exp(best.x)
