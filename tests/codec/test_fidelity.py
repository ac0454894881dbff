"""The metrics of decoded beats."""

import pytest

from ecgdl.evaluation.beat_fidelity import Pair, beat_errors, fidelity_metrics
from ecgdl.records.beats import r_peaks
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import train


def test_a_shifted_st_level_and_a_lost_beat_are_seen():
    original = dipole_heart(0, 15000, 250).signal[0]
    peaks = r_peaks(original, 250)
    decoded = original.copy()
    for peak in peaks:
        decoded[peak + 15 : peak + 45] += 0.05
    decoded[peaks[9] - 12 : peaks[9] + 12] = 0
    metrics = fidelity_metrics(beat_errors([Pair("x", 250, original, decoded)]))
    assert metrics["st_error_uv_all"] == pytest.approx(50)
    assert round(len(peaks) * (1 - metrics["r_peaks_kept_all"])) == 1


def test_a_run_keeps_its_metrics_when_drawing_fails(tmp_path, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("no plot")

    monkeypatch.setattr("ecgdl.tasks.codec_trials.Trials.sections", fail)
    data = ["data=synthetic", "data.subjects_per_class=4", "data.batch_size=8"]
    metrics = train(tmp_path, "experiment=wavelet_compressor", *data, "trainer.max_epochs=1")
    assert metrics["codec_r_peaks_kept_all"] > 0.9
    assert metrics["network_st_error_uv_all"] > metrics["codec_st_error_uv_all"]
