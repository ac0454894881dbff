"""The output that a user's task names."""

import pytest

import ecgdl
from ecgdl import EcgdlError
from ecgdl.data import from_arrays
from ecgdl.inference.outputs import Values, WindowOutput
from ecgdl.tasks import Task
from tests.helpers import hearts

QUICK = ["model=resnet1d_tiny", "transform=waveform", "trainer.max_epochs=1", "loss=cross_entropy"]


class Logits(WindowOutput):
    def activate(self, logits, predictor):
        return logits


def train_with(kind, folder):
    class Unscored(Task):
        output = kind

        def score(self, scored):
            return {}

    data = from_arrays(hearts([1, 2] * 6), ["a", "b"] * 6, 128, subjects=range(12))
    return ecgdl.train(*QUICK, "report.figures=false", data=data, task=Unscored(), folder=folder)


def test_an_output_that_only_activates_answers_with_its_numbers(tmp_path):
    model = train_with(Logits, tmp_path).model
    result = model.predict(hearts([1])[0], 128)
    row = model.output.file_row(result)
    assert result.predicted == pytest.approx(tuple(row[:2]), abs=1e-6)


def test_an_output_that_does_not_fit_the_labels_is_refused(tmp_path):
    with pytest.raises(EcgdlError, match="names the output Values, and its labels give Classes"):
        train_with(Values, tmp_path)
