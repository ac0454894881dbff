"""A new kind of answer in one file: a heart rate with an 80% interval.

python heart_rate_interval.py
ecgdl predict heart_rate_run next.csv --trust heart_rate_interval.ValueWithInterval
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

import ecgdl
from ecgdl.inference import Predictor
from ecgdl.inference.outputs import Values
from ecgdl.tasks import Regression, Scored

COVERAGE = 0.8


class ValueWithInterval(Values):
    """The output. The network gives a value and two distances from it, and `predict` gets three columns."""

    @property
    def names(self) -> list[str]:
        return [*self.classes, "low", "high"]

    def stored_tensors(self) -> dict[str, Tensor]:
        return super().stored_tensors() | {"widening": torch.ones(())}

    def activate(self, logits: Tensor, predictor: Predictor) -> Tensor:
        value, below, above = logits.unbind(1)
        low = value - predictor.widening * softplus(below)
        high = value + predictor.widening * softplus(above)
        return super().activate(torch.stack([value, low, high], 1), predictor)


def scaled_errors(logits: Tensor, targets: Tensor) -> Tensor:
    """The size of each error, in units of the distance that the network has given for its side."""
    value, below, above = logits.unbind(1)
    errors = targets[:, 0] - value
    return errors.abs() / softplus(torch.where(errors < 0, below, above))


def interval_loss(logits: Tensor, targets: Tensor) -> Tensor:
    """The negative log-likelihood of a Laplace distribution with a scale for each side."""
    return (scaled_errors(logits, targets) + softplus(logits[:, 1:]).sum(1).log()).mean()


class IntervalRegression(Regression):
    """The task. It names the output, and adds its loss, a step on the validation part, and a metric."""

    output = ValueWithInterval

    def default_loss(self):
        return interval_loss

    def after_fit(self, predictor: Predictor, logits: Tensor, labels: np.ndarray, calibrate, sensitivity) -> None:
        targets = (torch.from_numpy(labels) - predictor.centre) / predictor.spread
        predictor.widening.fill_(scaled_errors(logits, targets).quantile(COVERAGE))

    def score(self, scored: Scored) -> dict[str, float]:
        true = scored.test.labels[:, 0]
        _, low, high = scored.test.values.T
        return super().score(scored) | {"coverage": float(np.mean((low <= true) & (true <= high)))}


def pulses(rates_bpm: np.ndarray, seed: int = 0) -> np.ndarray:
    """`[examples, 1, samples]`: four noisy seconds at 64 Hz for each rate."""
    rng = np.random.default_rng(seed)
    beats = np.arange(256) / 64 * rates_bpm[:, None] / 60 + rng.random((len(rates_bpm), 1))
    from_beat_s = (beats % 1 - 0.5) * 60 / rates_bpm[:, None]
    signals = np.exp(-0.5 * (from_beat_s / 0.02) ** 2) + rng.normal(0, 0.1, beats.shape)
    return signals[:, None]


def main() -> ecgdl.Run:
    rates_bpm = np.random.default_rng(0).uniform(50, 150, 600)
    return ecgdl.train(
        "model=resnet1d_tiny",
        "transform=waveform",
        "optimizer.lr=0.01",
        "trainer.max_epochs=6",
        "report.figures=false",
        data=ecgdl.data.from_arrays(pulses(rates_bpm), rates_bpm, fs=64, subjects=range(600)),
        task=IntervalRegression(),
        folder="heart_rate_run",
    )


if __name__ == "__main__":
    run = main()
    print(f"The interval holds {run.metrics['coverage']:.0%} of the test subjects' rates.")
    print(run.model.predict(pulses(np.array([72.0]), seed=1)[0], fs=64).values)
