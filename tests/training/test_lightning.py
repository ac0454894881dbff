"""What Lightning lets its users do."""

import sys

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from safetensors.torch import load_file
from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins import base_plugin
from tensorboard.plugins.hparams import backend_context

import ecgdl
from ecgdl import EcgdlError
from tests.helpers import scalars, table

# 30 training examples, in 6 batches.
BASE = (
    "model=resnet1d_tiny",
    "transform=waveform",
    "data.subjects_per_class=8",
    "data.batch_size=5",
    "report.figures=false",
)
LR = 0.01


class Spy(pl.Callback):
    def __init__(self, stop_at=None):
        self.batches = []
        self.norms = []
        self.stop_at = stop_at

    def on_train_epoch_start(self, trainer, module):
        self.trainer = trainer
        if trainer.current_epoch == self.stop_at:
            self.stop_at = None
            raise OSError("power cut")

    def on_train_batch_end(self, trainer, module, outputs, batch, index):
        self.batches.append(float(batch["signal"].sum()))
        self.norms.append(float(torch.nn.utils.get_total_norm([p.grad for p in module.parameters()])))


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def fit(*overrides, epochs=2, spy=None, **more):
        spy = spy or Spy()
        run = ecgdl.train(
            *BASE, f"optimizer.lr={LR}", f"trainer.max_epochs={epochs}", *overrides, callbacks=[spy], **more
        )
        assert run.metrics["test_examples"] == 12
        return run, spy

    return fit


def test_gradients_are_clipped_also_in_mixed_precision(fit):
    assert max(fit()[1].norms) > 0.1
    assert max(fit("+trainer.gradient_clip_val=0.01", "trainer.precision=bf16-mixed")[1].norms) < 0.0101


@pytest.mark.parametrize("trial", ["+trainer.fast_dev_run=true", "debug=one_batch"])
def test_a_trial_trains_one_batch_and_says_so(fit, capsys, trial):
    _, spy = fit(trial)
    assert len(spy.batches) == 1
    assert "metrics mean little" in capsys.readouterr().out


def test_the_batches_of_an_epoch_can_be_limited(fit):
    _, spy = fit("+trainer.limit_train_batches=2")
    assert len(spy.batches) == 4


@pytest.mark.parametrize(("least", "n_batches"), [("9", 9), ("4", 6), ("9 data.epoch_size=10", 2)])
def test_a_small_training_part_is_repeated_to_fill_an_epoch(fit, least, n_batches):
    _, spy = fit(*f"trainer.min_epoch_batches={least}".split(), epochs=1)
    assert len(spy.batches) == n_batches


def test_max_steps_ends_a_run_without_a_count_of_epochs(fit):
    _, spy = fit("+trainer.max_steps=7", "trainer.keep=last", epochs=-1)
    assert len(spy.batches) == 7


def test_overfitting_repeats_the_same_batches(fit):
    _, spy = fit("debug=overfit", "split.val_fraction=0", epochs=3)
    assert spy.batches == spy.batches[:2] * 3


def test_accumulated_batches_share_a_step(fit):
    run, spy = fit("+trainer.accumulate_grad_batches=3")
    assert len(spy.batches) == 12
    assert spy.trainer.global_step == 4
    assert len(scalars(run.folder, "train/loss_step")) == 4


def test_a_sanity_check_is_not_logged_as_a_validation(fit):
    run, _ = fit("+trainer.check_val_every_n_epoch=2", "+trainer.num_sanity_val_steps=1", epochs=4)
    assert len(scalars(run.folder, "val/loss")) == 2


@pytest.mark.parametrize("keep", ["best", "last"])
def test_max_time_ends_a_run_that_still_gets_its_model(fit, keep):
    run, spy = fit("+trainer.max_time=00:00:00:01", f"trainer.keep={keep}", epochs=100000)
    assert 0 < spy.trainer.current_epoch < 100000
    assert (run.folder / "model.safetensors").is_file()


def test_a_profiler_is_heard_and_unknown_warnings_are_too(fit, caplog):
    logger = pl._logger
    logger.addHandler(caplog.handler)
    try:
        with pytest.warns(UserWarning, match="precision=16.*is supported for historical"):
            fit("debug=profile", "trainer.precision=16", epochs=1)
    finally:
        logger.removeHandler(caplog.handler)
    assert "Profiler Report" in caplog.text
    assert "GPU available" not in caplog.text


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+trainer.gradient_clip=1", "Did you mean trainer.gradient_clip_val"),
        ("+trainer.accumulate_grad_batches=2 +trainer.limit_train_batches=1.5", "check the trainer settings"),
        ("+callbacks.x._target_=collections.Counter", "must derive from"),
        ("+callbacks.x.patience=2", r"callbacks.x._target_"),
        ("+optimizer.epsilon=1", "unexpected keyword argument 'epsilon'"),
        ("optimizer.name=adamx", "choose from"),
        ("loss=mse", "the loss cannot take"),
        ("+loss.gamma=2", "choose loss=OPTION"),
        ("trainer.objective=mae", "choose from loss, accuracy"),
    ],
)
def test_bad_settings_are_found_before_anything_is_written(fit, tmp_path, override, message):
    with pytest.raises(EcgdlError, match=message):
        fit(*override.split(), folder="run")
    assert not (tmp_path / "run").exists()


@pytest.fixture
def rates(fit):
    """The learning rate that was logged at each step."""

    def rates(*overrides, epochs=4):
        run, _ = fit(*overrides, epochs=epochs)
        return np.array(scalars(run.folder, "train/lr"))

    return rates


def test_the_default_schedule_is_a_cosine(rates):
    cosine = LR * (1 + np.cos(np.pi * np.arange(24) / 24)) / 2
    np.testing.assert_allclose(rates("optimizer.warmup=0"), cosine, rtol=1e-5)


def test_a_step_schedule_counts_epochs(rates):
    np.testing.assert_allclose(rates("scheduler=step", "scheduler.step_size=2"), [LR] * 12 + [LR / 10] * 12, rtol=1e-5)


def test_one_cycle_spans_the_run(rates):
    cycle = rates("scheduler=one_cycle")
    assert cycle[0] == pytest.approx(LR / 25)
    assert cycle.max() == pytest.approx(LR, rel=0.01)
    assert cycle.argmax() == 6


def test_a_plateau_lowers_the_rate(rates):
    never_better = "+scheduler.threshold=9", "+scheduler.threshold_mode=abs"
    stalled = rates("scheduler=plateau", "scheduler.patience=0", *never_better)
    np.testing.assert_allclose(stalled[::6], [LR, LR, LR / 10, LR / 100], rtol=1e-5)


def test_one_validation_shows_no_plateau(rates):
    seldom = rates("scheduler=plateau", "scheduler.patience=0", "+trainer.check_val_every_n_epoch=3", epochs=6)
    np.testing.assert_allclose(seldom, LR, rtol=1e-5)


def test_any_scheduler_of_torch(rates):
    halved = rates("scheduler._target_=torch.optim.lr_scheduler.ExponentialLR", "+scheduler.gamma=0.5", epochs=2)
    np.testing.assert_allclose(halved[::6], [LR, LR / 2], rtol=1e-5)


def test_only_an_epoch_that_validates_shows_validation_metrics(fit, capsys):
    fit("+trainer.check_val_every_n_epoch=2", epochs=4)
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("epoch")]
    assert ["val loss" in line for line in lines] == [False, True, False, True]


def test_any_optimizer_of_torch_by_its_name(fit):
    _, spy = fit("optimizer.name=RMSprop", "+optimizer.alpha=0.5")
    (optimizer,) = spy.trainer.optimizers
    assert type(optimizer) is torch.optim.RMSprop
    assert optimizer.defaults["alpha"] == 0.5


def test_any_optimizer_and_loss_by_their_targets(fit):
    _, spy = fit(
        "+optimizer._target_=torch.optim.RAdam", "+loss._target_=torch.nn.CrossEntropyLoss", "+loss.weight=[1,3]"
    )
    assert type(spy.trainer.optimizers[0]) is torch.optim.RAdam
    assert spy.trainer.lightning_module.criterion.weight.tolist() == [1, 3]


@pytest.mark.parametrize("more", ["scheduler=one_cycle data.num_workers=1", "scheduler=plateau scheduler.patience=0"])
def test_a_resumed_run_is_the_unbroken_one_whatever_the_scheduler_and_workers(fit, more):
    settings = [*more.split(), "trainer.keep=last"]
    spy = Spy(stop_at=3)
    with pytest.raises(OSError, match="power cut"):
        fit(*settings, epochs=6, spy=spy, folder="broken")
    fit(*settings, "resume=broken", epochs=6, spy=spy)
    _, unbroken = fit(*settings, "data.num_workers=0", epochs=6, folder="whole")
    assert spy.batches == unbroken.batches
    torch.testing.assert_close(
        load_file("broken/model.safetensors"), load_file("whole/model.safetensors"), atol=0, rtol=0
    )


def test_lightnings_own_early_stopping_and_checkpoints(fit):
    run, spy = fit("callbacks=[early_stopping,checkpoint]", "callbacks.early_stopping.min_delta=9", epochs=30)
    assert len(spy.batches) == 4 * 6
    assert len(list(run.folder.glob("kept_checkpoints/*.ckpt"))) == 1


def test_other_loggers_get_settings_curves_and_results(fit, tmp_path):
    import mlflow

    run, _ = fit("logger=[csv,mlflow,wandb]", "logger.wandb.offline=true")
    rows = table(run.folder / "logs/csv/version_0/metrics.csv")
    assert list(rows["val/loss"].dropna()) == pytest.approx(scalars(run.folder, "val/loss"))
    assert rows["result/accuracy"].dropna().item() == pytest.approx(run.metrics["accuracy"])
    client = mlflow.MlflowClient(f"sqlite:///{tmp_path / 'mlflow.db'}")
    (logged,) = client.search_runs([client.get_experiment_by_name("ecgdl").experiment_id])
    assert logged.data.params["optimizer.lr"] == "0.01"
    assert logged.info.status == "FINISHED"
    assert logged.data.metrics["result/accuracy"] == pytest.approx(run.metrics["accuracy"])
    (record,) = run.folder.glob("logs/wandb/offline-run-*/*.wandb")
    assert all(word in record.read_bytes() for word in (b"optimizer.lr", b"val/loss", b"result/accuracy"))


def test_a_missing_extra_names_a_command_that_works_anywhere(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "wandb", None)
    with pytest.raises(EcgdlError, match=r"pip install 'ecgdl\[wandb\]'"):
        fit("logger=wandb")


def test_tensorboards_hparams_open_on_what_a_sweep_varied(tmp_path):
    ecgdl.train("-m", *BASE, "trainer.max_epochs=1", "optimizer.lr=0.01,0.02", "data.batch_size=5,10", folder=tmp_path)
    events = plugin_event_multiplexer.EventMultiplexer().AddRunsFromDirectory(str(tmp_path)).Reload()
    provider = data_provider.MultiplexerDataProvider(events, str(tmp_path))
    context = backend_context.Context(base_plugin.TBContext(data_provider=provider))
    request = RequestContext()
    found = context.experiment_from_metadata(request, "", True, context.hparams_metadata(request, ""), None)
    assert [info.name for info in found.hparam_infos[:2]] == ["data.batch_size", "optimizer.lr"]
    assert "result/accuracy" in [info.name.tag for info in found.metric_infos[:5]]
