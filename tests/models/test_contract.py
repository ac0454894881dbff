"""What every classifier in conf/model must do."""

import numpy as np
import onnxruntime
import pytest
import torch
import yaml

import ecgdl
from ecgdl.data.windows import Windowing
from ecgdl.inference import saved
from ecgdl.inference.export import export_onnx
from ecgdl.inference.predictor import Blueprint, Predictor
from ecgdl.models.base import Network
from ecgdl.records.synthetic import dipole_heart
from ecgdl.runs.provenance import CONF
from ecgdl.specs import locate, specs_in
from tests.helpers import composed

MODELS = sorted(
    {path.stem for path in (CONF / "model").glob("*.yaml")}
    - {"wavelet_encoder", "memory", "unet1d", "monitor", "context_network"}
)
TRANSFORMS = {
    "image": {"_target_": "ecgdl.transforms.Scalogram", "size": 227, "voices": 4},
    "signal": {"_target_": "ecgdl.transforms.Waveform", "standardise": True},
    "features": {"_target_": "ecgdl.transforms.WaveletMoments", "last_level": 3, "stabilise": True},
    "spectra": {"_target_": "ecgdl.transforms.SpectralMatrix"},
}
# Tracing a transform takes most of an export's time, so the estimators but one get a lighter one.
LIGHT_FEATURES = {"_target_": "ecgdl.transforms.WaveletMoments", "last_level": 1}
LABELS = np.arange(45) % 3
SIGNAL = torch.tensor(np.stack([dipole_heart(i, 256, 128, 1 + c).signal[:2] for i, c in enumerate(LABELS)])).float()


def kind_of(spec):
    return locate(spec.get("member", spec)["_target_"])


def side_for(name, is_network):
    if name in ("rhythm_net", "beat_nets"):
        return {"intervals": 16}
    return {"rr": ["pre", "post"] if is_network else []}


@pytest.mark.parametrize("name", MODELS)
def test_shapes_gradients_saving_and_export(name, tmp_path):
    torch.manual_seed(0)
    spec = composed(f"model={name}")["model"]
    spec.pop("weights", None)
    if name == "ensemble":
        spec["member"] |= {"widths": [8, 8], "strides": [2, 2]}
    if name.startswith("state_space"):
        spec.get("member", spec).update(width=8, depth=1, span=24)
    kind = kind_of(spec)
    is_network = issubclass(kind, Network)
    windowing = Windowing(128, 2, leads=["a", "b"], before_s=1, **side_for(name, is_network))
    transform = LIGHT_FEATURES if kind.takes == "features" and name != "linear" else TRANSFORMS[kind.takes]
    predictor = Predictor(Blueprint(list("xyz"), windowing, 2, transform, spec))
    batch = {"signal": SIGNAL[:3], "side": torch.rand(3, windowing.n_side)}
    if is_network:
        with torch.no_grad():  # some layers start at zero, which stops the first gradient
            for parameter in (p for p in predictor.parameters() if not p.any()):
                parameter.normal_(0, 0.1)
        torch.nn.functional.cross_entropy(predictor.logits(batch), torch.arange(3)).backward()
        assert all(p.grad.isfinite().all() and p.grad.any() for p in predictor.parameters())
    else:
        predictor.model.fit(predictor.transform(SIGNAL).numpy(), LABELS, np.random.default_rng(0))
    expected = predictor.eval()(batch).detach()
    torch.testing.assert_close(expected.sum(1), torch.ones(3))
    assert expected.shape == (3, 3)

    saved.save(predictor, predictor.blueprint, tmp_path)
    loaded = ecgdl.load(tmp_path)
    torch.testing.assert_close(loaded(batch), expected)
    if not loaded.transform.exportable:
        with pytest.raises(ecgdl.EcgdlError, match="ONNX cannot"):
            export_onnx(loaded, tmp_path / "m.onnx")
        return
    inputs = export_onnx(loaded, tmp_path / "m.onnx")
    (got,) = onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, {key: batch[key].numpy() for key in inputs})
    np.testing.assert_allclose(got, expected, atol=1e-3)


@pytest.mark.parametrize("path", sorted(CONF.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}={path.stem}")
def test_every_option_composes_and_names_what_exists(path):
    assert yaml.safe_load(path.read_text(encoding="utf-8"))
    config = composed(f"{path.parent.name}={path.stem}")
    nodes = [node for node in specs_in(config) if node["_target_"] != "live"]
    assert len(nodes) >= (3 if path.stem == "memory" else 4)
    assert all(callable(locate(node["_target_"])) for node in nodes)
