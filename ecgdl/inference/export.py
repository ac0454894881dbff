"""A model as one ONNX file, transform included."""

import json
import logging
import warnings
from dataclasses import asdict
from pathlib import Path

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, first_line, require, require_extra
from ecgdl.files import atomic
from ecgdl.inference.predictor import Predictor
from ecgdl.models.estimators.scikit_learn import ScikitLearn


class _Graph(nn.Module):
    """The predictor with only those inputs that it uses."""

    def __init__(self, predictor: Predictor, names: list[str]) -> None:
        super().__init__()
        self.predictor, self.names = predictor, names

    def forward(self, *inputs: Tensor) -> Tensor:
        return self.predictor(dict(zip(self.names, inputs, strict=True)))


def output_name(predictor: Predictor) -> str:
    return "values" if predictor.blueprint.numeric else "probabilities"


def export_onnx(predictor: Predictor, path: Path) -> dict[str, tuple[int, ...]]:
    """Returns each input's shape, without the batch axis. The output is `[batch, classes]`."""
    predictor.require_outputs()
    require_extra("onnx", "export", "onnx", "onnxscript")
    require(
        not isinstance(predictor.model, ScikitLearn), "scikit-learn's estimators are not exported: use ecgdl predict"
    )
    stuck = [type(part).__name__ for part in (predictor.transform, predictor.side) if part and not part.exportable]
    require(
        not stuck,
        f"{''.join(stuck[:1])} searches the signal in ways that ONNX cannot express: use ecgdl predict",
    )
    shapes = predictor.input_shapes()
    inputs = tuple(torch.ones(2, *shape) for shape in shapes.values())
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), torch.no_grad():
            program = torch.onnx.export(
                _Graph(predictor, list(shapes)).eval(),
                inputs,
                input_names=list(shapes),
                output_names=[output_name(predictor)],
                dynamic_shapes=(tuple({0: "batch"} for _ in inputs),),
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = first_line(error.__cause__ or error)
        raise EcgdlError(f"ONNX cannot express this model ({cause}): use ecgdl predict") from error
    assert program is not None
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # stack traces, with the paths of this machine
    about = {"classes": predictor.classes, "unit": "mV", **asdict(predictor.windowing)}
    program.model.metadata_props.update({key: json.dumps(value) for key, value in about.items()})
    with atomic(path) as scratch:
        program.save(scratch, external_data=False)
    return shapes
