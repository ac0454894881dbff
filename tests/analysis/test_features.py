import numpy as np
import pytest
import torch

import ecgdl
from ecgdl.analysis.features import RestingMeasurements
from ecgdl.data.windows import Windowing
from ecgdl.inference import saved
from ecgdl.inference.predictor import Blueprint, Predictor
from tests.analysis import drawn
from tests.helpers import composed

LEADS = ["I", "II", "V1"]


def recording(rate_bpm):
    return drawn.record(drawn.dipole(drawn.steady_beats(rate_bpm)), LEADS)


def features_of(signal):
    transform = RestingMeasurements(drawn.FS, LEADS)
    return dict(zip(transform.names, transform(torch.tensor(signal[None]).float())[0].tolist(), strict=True))


def test_the_features_are_the_measurements_of_an_analysis():
    features = features_of(recording(70).signal)
    measured = ecgdl.analyze(recording(70)).measurements
    assert features["qt_ms"] == pytest.approx(measured.qt_ms, abs=2)
    assert features["qrs_axis_deg"] == pytest.approx(measured.qrs_axis_deg, abs=1)
    assert features["s_mv in V1"] == pytest.approx(measured.amplitudes["V1"].s_mv, abs=0.01)


def test_a_blank_lead_and_padding_cost_only_what_needs_them():
    signal = recording(70).signal
    signal[0] = 0
    signal[:, 3000:] = np.nan
    features = features_of(signal)
    assert features["heart_rate_bpm"] == pytest.approx(70, abs=0.5)
    assert np.isnan([features["r_mv in I"], features["qrs_axis_deg"]]).all()


def test_a_window_without_beats_has_no_features():
    assert np.isnan(list(features_of(np.zeros((3, 5000))).values())).all()


def test_a_saved_model_loads_without_trust(tmp_path):
    config = composed("transform=measurements", "model=knn")
    blueprint = Blueprint(
        ["slow", "fast"], Windowing(drawn.FS, 10, leads=LEADS), 3, config["transform"], config["model"]
    )
    predictor = Predictor(blueprint)
    signals = torch.tensor(np.array([recording(rate_bpm).signal for rate_bpm in (50, 52, 54, 105, 110, 115)])).float()
    predictor.model.fit(predictor.transform(signals).numpy(), np.repeat([0, 1], 3), np.random.default_rng(0))
    saved.save(predictor, blueprint, tmp_path)
    assert ecgdl.load(tmp_path).predict(recording(112)).predicted == "fast"
