import numpy as np
import pytest
import torch

import ecgdl
from ecgdl.cli.main import main
from ecgdl.models.wavelet_network import fit_beats, initial_parameters, linearise, synthesise
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import table, train, write_wfdb

TRUE = torch.tensor([[[1.2, 3.5, 76.0], [0.3, 14.0, 142.0], [-0.3, 3.0, 87.0], [0.15, 9.0, 33.0]]])


def test_a_neuron_is_the_papers_morlet():
    u = (np.arange(256) - 100) / 8
    np.testing.assert_allclose(
        synthesise(torch.tensor([[2.0, 8, 100]])), 2 * np.cos(1.75 * u) * np.exp(-u * u / 2), atol=1e-6
    )


def test_the_derivatives_are_autograds():
    beat = torch.where(torch.arange(256) < 150, torch.rand(1, 256), torch.nan)
    by_autograd = torch.autograd.functional.jacobian(lambda p: linearise(p, beat)[0], TRUE)
    torch.testing.assert_close(linearise(TRUE, beat)[1][0], by_autograd.reshape(256, 12).T, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("optimizer", ["cg", "lm"])
def test_known_parameters_are_recovered_from_the_papers_start(optimizer):
    torch.testing.assert_close(
        fit_beats(synthesise(TRUE) + 0.2, initial_parameters(4), 100, optimizer), TRUE, atol=0.02, rtol=0
    )


def test_a_trained_encoder_is_scored_on_others_and_compresses(tmp_path):
    metrics = train(
        tmp_path / "run",
        "experiment=wavelet_compressor",
        "data=synthetic",
        "data.subjects_per_class=6",
        "data.batch_size=8",
        "trainer.max_epochs=15",
    )
    assert metrics["prdn"] < metrics["prdn_encoder"] < 0.6  # untrained: 1
    assert table(tmp_path / "run/splits.csv").groupby("subject")["part"].nunique().max() == 1
    assert 'alt="rate_distortion"' in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    header = write_wfdb(tmp_path, "new", dipole_heart(999, 7200, 360).signal[0], 360)
    main(["compress", str(header), "--model", str(tmp_path / "run"), "-o", str(tmp_path / "x.ecgz")])
    (tmp_path / "run").rename(tmp_path / "gone")
    original = ecgdl.read(header).signal
    assert (ecgdl.decompress(tmp_path / "x.ecgz").signal - original).std() < 0.3 * original.std()
