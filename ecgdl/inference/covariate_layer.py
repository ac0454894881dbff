"""How covariates, such as age and sex, join the outputs of any network."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.data.covariates import Covariate
from ecgdl.models.base import run_model

_LARGEST_Z = 4.0  # a slip of the pen, such as an age of 630, must not decide the answer


def _features(covariate: Covariate, values: Tensor) -> dict[str, Tensor]:
    """The features of one covariate's `[batch]` values, by name. A gap gives the training part's means."""
    name = covariate.name
    is_missing = values.isnan()
    features = {}
    if covariate.categories:
        first = 1 if len(covariate.categories) > 1 else 0  # the others tell it
        for k in range(first, len(covariate.categories)):
            features[f"{name} is {covariate.categories[k]}"] = (values == k).float() - covariate.shares[k]
    else:
        z = ((values - covariate.centre) / covariate.spread).clamp(-_LARGEST_Z, _LARGEST_Z)
        features[name] = z
        if covariate.curved:
            features[f"{name}²"] = (z * z - 1) / 2
    features = {title: torch.where(is_missing, 0.0, feature) for title, feature in features.items()}
    if covariate.missing_share:
        features[f"{name} is missing"] = is_missing.float() - covariate.missing_share
    return features


class CovariateLayer(nn.Module):
    """Scales a network's outputs and adds to them, by linear functions of the covariates.

    It also holds the baseline: a linear model of the covariates alone. Training starts from that, so the network has
    only to learn what the ECG adds.

    Args:
        covariates: As the training part had them.
        n_outputs: Of the network.

    Attributes:
        names: Of the features that it makes of the covariates.
    """

    baseline_weight: Tensor
    baseline_bias: Tensor

    def __init__(self, covariates: list[Covariate], n_outputs: int) -> None:
        super().__init__()
        self.covariates = covariates
        self.names = [name for covariate in covariates for name in _features(covariate, torch.zeros(1))]
        shape = n_outputs, len(self.names)
        self.gain = nn.Parameter(torch.zeros(shape))
        self.offset = nn.Parameter(torch.zeros(shape))
        self.register_buffer("baseline_weight", torch.zeros(shape))
        self.register_buffer("baseline_bias", torch.zeros(n_outputs))

    def features(self, values: Tensor) -> Tensor:
        """`[batch, len(names)]`, from the `[batch, covariates]` values that `Covariate.coded` gives."""
        values = values.to(self.baseline_bias.device)
        features = [_features(covariate, values[:, k]) for k, covariate in enumerate(self.covariates)]
        return torch.stack([feature for named in features for feature in named.values()], 1)

    @torch.no_grad()
    def start_at(self, weight: Tensor, bias: Tensor) -> None:
        """Takes the baseline's `[outputs, features]` and `[outputs]`, which may be for the first outputs alone."""
        self.baseline_weight[: len(weight)] = weight
        self.baseline_bias[: len(bias)] = bias
        self.offset.copy_(self.baseline_weight)

    def baseline(self, features: Tensor) -> Tensor:
        """The logits from the covariates alone, `[batch, outputs]`."""
        return functional.linear(features, self.baseline_weight, self.baseline_bias)

    def forward(self, logits: Tensor, features: Tensor) -> Tensor:
        return logits * (1 + functional.linear(features, self.gain)) + functional.linear(features, self.offset)


class WithCovariates(nn.Module):
    """A network and its `CovariateLayer` as one model, for training. The layer's features are the last of `side`."""

    def __init__(self, network: nn.Module, layer: CovariateLayer) -> None:
        super().__init__()
        self.network = network
        self.layer = layer

    def forward(self, x: Tensor, side: Tensor) -> Tensor:
        count = len(self.layer.names)
        logits = run_model(self.network, x, side[:, :-count])
        return self.layer(logits.float(), side[:, -count:])
