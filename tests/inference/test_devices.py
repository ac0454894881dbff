"""GPUs: with fake tensors everywhere, and for real where there is one."""

import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from omegaconf import OmegaConf
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.utils._python_dispatch import TorchDispatchMode

import ecgdl
from ecgdl import EcgdlError
from ecgdl.data import Windowing, from_arrays
from ecgdl.data.prepare import prepare
from ecgdl.inference import Blueprint, Predictor, devices
from ecgdl.models.wavelet_network import fit_beats, initial_parameters
from ecgdl.runs.provenance import CONF
from ecgdl.tasks import ClassificationModule, Multilabel, Regression
from ecgdl.training import Optimization
from ecgdl.training.settings import Training
from ecgdl.transforms.augment import Augment, Augmentation
from tests.helpers import TINY, command, composed, hearts, table
from tests.models.test_contract import LABELS, MODELS, SIGNAL, TRANSFORMS, kind_of, side_for

CARD = "cuda:0"
# They search the signal with NumPy, or by its values, which a fake tensor lacks. The tests on real GPUs have them.
SEARCHING = {"beat_features", "beat_shape", "chaos", "ectopy", "joined", "measurements", "rhythm", "rhythm_and_shape"}


def on_fake_card(module):
    for part in module.modules():
        for store in part._parameters, part._buffers:
            for name, value in store.items():
                if value is not None:
                    fake = torch.empty_strided(value.shape, value.stride(), dtype=value.dtype, device=CARD)
                    store[name] = torch.nn.Parameter(fake, False) if store is part._parameters else fake
    return module


def fake_batch(n_leads, n_samples, n_side=0):
    shapes = {"signal": (n_leads, n_samples), "moments": (n_leads, 2), "side": (n_side,)}
    return {name: torch.empty(3, *shape, device=CARD) for name, shape in shapes.items()}


def test_the_fake_card_catches_a_tensor_that_stayed_on_the_cpu():
    with FakeTensorMode(), pytest.raises(RuntimeError, match="device"):
        torch.empty(3, device=CARD) + torch.arange(3)


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in (CONF / "transform").glob("*.yaml")} - SEARCHING - {"memory"})
)
def test_every_transform_stays_on_the_card(name):
    spec = OmegaConf.to_container(OmegaConf.create(composed(f"transform={name}")).transform, resolve=True)
    windowing = Windowing(250, 1.024) if name == "beat_frame" else Windowing(128, 10)
    transform = Blueprint([], windowing, 2, spec, {}).build_transform()
    with FakeTensorMode(), torch.no_grad():
        output = on_fake_card(transform).of_batch(fake_batch(2, windowing.n_samples, 1))
    assert output.device == torch.device(CARD)


@pytest.mark.parametrize("name", [*MODELS, "wavelet_encoder", "unet1d", "monitor"])
def test_every_model_stays_on_the_card(name):
    spec = composed(f"model={name}")["model"]
    spec.pop("weights", None)
    kinds = {**TRANSFORMS, "beats": {"_target_": "ecgdl.transforms.BeatFrame"}}
    takes = kind_of(spec).takes
    windowing = Windowing(
        250,
        1.024,
        leads=["a", "b"],
        before_s=0.3,
        **({"rr": ["post"]} if takes == "beats" else side_for(name, takes in ("image", "signal"))),
    )
    predictor = Predictor(Blueprint(list("xyz"), windowing, 2, kinds[takes], spec)).eval()
    if not predictor.is_network:
        predictor.model.fit(predictor.transform(SIGNAL).numpy(), LABELS, np.random.default_rng(0))
    with FakeTensorMode(), torch.no_grad():
        batch = fake_batch(2, 256, windowing.n_side)
        outputs = [on_fake_card(predictor).logits(batch)]
        if takes == "beats":
            outputs.append(predictor.model.encode(predictor.transform.of_batch(batch)))
    assert {(output.device, output.dtype) for output in outputs} == {(torch.device(CARD), torch.float32)}


def test_augmentation_stays_on_the_card():
    augment = Augment(Augmentation(*[0.5] * 7, few_leads=0.5, artefacts=0.5), torch.randn(3, 999))
    with FakeTensorMode():
        assert on_fake_card(augment)(fake_batch(2, 256)["signal"]).device == torch.device(CARD)


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.largest = 0
        self.masked = 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **(options or {}))
        self.largest = max(self.largest, result.numel() if torch.is_tensor(result) else 0)
        if "index" in str(operation) and isinstance(arguments[1], list | tuple):
            self.masked += any(index is not None and index.dtype == torch.bool for index in arguments[1])
        return result


@pytest.mark.parametrize("optimizer", ["cg", "lm"])
def test_the_wavelet_fit_indexes_by_no_mask(optimizer):
    with Operations() as operations:
        fit_beats(torch.randn(4, 256), initial_parameters(4), 5, optimizer, restarts=1)
    assert operations.masked == 0
    assert operations.largest > 0


@pytest.mark.parametrize("multilabel", [False, True])
def test_validation_figures_stay_small_in_deterministic_mode(multilabel):
    scores = ClassificationModule(torch.nn.Identity(), 5, Optimization(), multilabel=multilabel).val_scores
    labels = torch.arange(80).reshape(16, 5) % 2 if multilabel else torch.arange(16) % 5
    torch.use_deterministic_algorithms(True, warn_only=True)
    try:
        with Operations() as operations:
            scores.update(torch.rand(16, 5).softmax(1), labels)
            assert 0 < scores.compute()["val/auroc"] < 1
    finally:
        torch.use_deterministic_algorithms(False)
    assert operations.largest <= 16 * 5 * 5


def test_no_batch_holds_float64():
    signals = hearts([1, 2, 3], 640)
    windowing = Windowing(128, 1, moments=True, before_s=0.3, rr=["pre"])
    single = from_arrays(signals, ["1", "2", "3"], 128)
    for database in single, Multilabel().targets(single), Regression().targets(single):
        assert {value.dtype for value in prepare(database, windowing).batch(np.arange(2)).values()} <= {
            torch.float32,
            torch.int64,
        }


@pytest.fixture
def machine(monkeypatch):
    def clear():
        devices.cuda_problem.cache_clear()
        devices.choose_device.cache_clear()

    clear()
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")
    monkeypatch.setattr("shutil.which", lambda name: name)  # there is a driver
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    yield monkeypatch
    clear()


@pytest.mark.parametrize("trouble", ["CPU-only build", "update the driver", "no kernel image"])
def test_a_card_that_torch_cannot_use_is_explained(machine, caplog, trouble):
    def no_kernel(*_, **__):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device")

    machine.setattr(torch.version, "cuda", None if "CPU" in trouble else "13.0")
    if "kernel" in trouble:
        machine.setattr(torch.cuda, "is_available", lambda: True)
        machine.setattr(torch.cuda, "device_count", lambda: 1)
        machine.setattr(torch, "ones", no_kernel)
    assert Training().chosen_accelerator == "cpu"
    assert trouble in caplog.text
    assert "pytorch.org" in caplog.text
    with pytest.raises(EcgdlError, match=trouble):
        Training(accelerator="gpu").device  # noqa: B018


def test_apples_gpu_is_taken_only_when_asked_for(machine):
    machine.setattr(torch.backends.mps, "is_available", lambda: True)
    assert Training().chosen_accelerator == "cpu"
    asked = Training(accelerator="mps")
    assert asked.device.type == "mps"
    assert asked.chosen_accelerator == "mps"
    assert asked.chosen_precision == "32-true"


def test_a_run_says_where_it_trains_and_predict_imports_no_trainer(tmp_path, capsys):
    ecgdl.train(*TINY, "trainer.precision=32", folder=tmp_path)
    assert "Training on the CPU" in capsys.readouterr().out
    np.save(tmp_path / "a.npy", hearts([1], 500)[0])
    heavy = "pytorch_lightning", "torchvision", "torchmetrics", "sklearn", "pandas", "matplotlib", "hydra"
    script = f"import sys; from ecgdl.cli.main import main; main(sys.argv[1:]); print(set({heavy}) & set(sys.modules))"
    line = [sys.executable, "-c", script, "predict", tmp_path, tmp_path / "a.npy", "--fs", "128", "--device", "cpu"]
    assert subprocess.run(line, capture_output=True, text=True, check=True).stdout.endswith("set()\n")


@pytest.fixture(scope="module")
def gpu():
    """The name of a real GPU, and an environment in which it can be seen."""
    env = {**os.environ, "CUDA_VISIBLE_DEVICES": os.environ["ECGDL_TEST_CARDS"]}
    if env["CUDA_VISIBLE_DEVICES"] == "all":
        del env["CUDA_VISIBLE_DEVICES"]
    if torch.backends.mps.is_available():
        return "mps", env
    probe = [sys.executable, "-c", "import torch; torch.ones(1, device='cuda').add(1).item()"]
    if subprocess.run(probe, env=env, capture_output=True, check=False).returncode:
        pytest.skip("there is no GPU that torch can use")
    return "cuda", env


@pytest.mark.parametrize(
    "method",
    [
        "model=small_cnn transform.size=32",
        "model=resnet1d task=multilabel +transform@side=modwt",
        "model=svm transform=beat_features data.window_s=12",
        "model=bayes transform=chaos",
    ],
)
def test_a_model_trained_on_a_real_gpu_gives_the_same_on_the_cpu(gpu, tmp_path, method):
    device, env = gpu
    settings = *method.split(), "data.subjects_per_class=8", "trainer.max_epochs=2", f"trainer.accelerator={device}"
    done = command("train", *settings, "hydra.run.dir=run", cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    assert "is missing" not in done.stdout
    for name in device, "cpu":
        line = (
            "evaluate",
            "run",
            "data.subjects_per_class=8",
            "--part=unseen",
            f"--device={name}",
            f"hydra.run.dir={name}",
        )
        assert command(*line, cwd=tmp_path, env=env).returncode == 0
        np.testing.assert_allclose(
            *(table(tmp_path / folder / "predictions.csv")["p_normal"] for folder in (name, "run")), atol=1e-2
        )
