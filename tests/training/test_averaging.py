import pytest
import pytorch_lightning as pl
import torch
from safetensors.torch import load_file
from torch import nn

import ecgdl
from ecgdl import EcgdlError

# 30 training examples, in batches of 8, 8, 8 and 6.
BASE = (
    "transform=waveform",
    "data.subjects_per_class=8",
    "data.batch_size=8",
    "optimizer.lr=0.03",
    "scheduler=constant",
    "trainer.max_epochs=5",
    "trainer.precision=32",
    "report.figures=false",
)
AVERAGE = "callbacks=average", "callbacks.average.decay=0.6"
LIGHTNINGS = "+callbacks.ema._target_=pytorch_lightning.callbacks.EMAWeightAveraging", "+callbacks.ema.decay=0.9"


class Net(nn.Module):
    def __init__(self, in_channels, n_classes):
        super().__init__()
        self.filters = nn.Conv1d(in_channels, 4, 9)
        self.norm = nn.BatchNorm1d(4)
        self.head = nn.Linear(4, n_classes)

    def forward(self, x):
        return self.head(self.norm(self.filters(x).abs()).amax(-1))


class Spy(pl.Callback):
    def __init__(self, stop_at=None):
        self.weights = []
        self.inputs = []
        self.losses = []
        self.stop_at = stop_at

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == self.stop_at:
            self.stop_at = None
            raise OSError("power cut")

    def on_train_batch_end(self, trainer, module, outputs, batch, index):
        self.weights.append(module.model.filters.weight.detach().clone())
        self.inputs.append(batch["input"])

    def on_validation_end(self, trainer, module):
        self.losses.append(float(trainer.callback_metrics["val/loss"]))


def fit(folder, *overrides, spy=None):
    return ecgdl.train(*BASE, *overrides, model=Net, callbacks=[spy or Spy()], folder=folder)


def saved(run):
    return load_file(run.folder / "model.safetensors")


@pytest.fixture(scope="module")
def averaged(tmp_path_factory):
    spy = Spy()
    return fit(tmp_path_factory.mktemp("averaged"), *AVERAGE, "trainer.keep=last", spy=spy), spy


def test_the_saved_weights_are_the_moving_average(averaged):
    run, spy = averaged
    expected = spy.weights[0]
    for count, weights in enumerate(spy.weights[1:], 1):
        decay = min(0.6, (1 + count) / (10 + count))
        expected = decay * expected + (1 - decay) * weights
    torch.testing.assert_close(saved(run)["model.filters.weight"], expected)
    assert (expected - spy.weights[-1]).abs().max() > 1e-3


def test_the_batch_statistics_are_those_of_the_averaged_weights(averaged):
    run, spy = averaged
    maps = run.model.model.filters(torch.cat(spy.inputs[-4:])).abs()
    torch.testing.assert_close(saved(run)["model.norm.running_mean"], maps.mean((0, 2)))
    torch.testing.assert_close(saved(run)["model.norm.running_var"], maps.var((0, 2)), atol=0, rtol=0.03)


def test_averaging_leaves_the_training_as_it_is(averaged, tmp_path):
    spy = Spy()
    fit(tmp_path, spy=spy)
    assert torch.equal(spy.weights[-1], averaged[1].weights[-1])


@pytest.mark.parametrize("callback", [AVERAGE, LIGHTNINGS])
def test_the_best_epoch_is_kept_as_it_was_validated(tmp_path, callback):
    spy = Spy()
    run = fit(tmp_path, *callback, "trainer.objective=loss", spy=spy)
    assert run.metrics["val_loss"] == pytest.approx(min(spy.losses), abs=1e-5)


def test_a_resumed_run_is_the_unbroken_one(averaged, tmp_path):
    spy = Spy(stop_at=4)
    with pytest.raises(OSError, match="power cut"):
        fit(tmp_path, *AVERAGE, "trainer.keep=last", spy=spy)
    run = fit(None, *AVERAGE, "trainer.keep=last", f"resume={tmp_path}", spy=spy)
    assert len(spy.weights) == 20
    torch.testing.assert_close(saved(run), saved(averaged[0]), atol=0, rtol=0)


def test_a_probes_frozen_statistics_stay(averaged, tmp_path):
    start = averaged[0]
    run = fit(tmp_path, *AVERAGE, f"++model.weights={start.folder}", "linear_probe=true", "augment.gain=0.5")
    assert torch.equal(saved(run)["model.norm.running_mean"], saved(start)["model.norm.running_mean"])


def test_a_decay_that_never_moves_is_refused(tmp_path):
    with pytest.raises(EcgdlError, match="from 0 to below 1"):
        fit(tmp_path, "callbacks=average", "callbacks.average.decay=1")
