"""A model as one ONNX file, transform included."""

import json
import logging
import warnings
from dataclasses import asdict
from pathlib import Path

import torch
from torch import Tensor, nn

from ecgdl.errors import EcgdlError, first_line, require, require_extra
from ecgdl.files import atomic, require_replaceable
from ecgdl.inference.predictor import Predictor
from ecgdl.models.estimators.scikit_learn import ScikitLearn


class _Graph(nn.Module):
    """The predictor with only those inputs that it uses."""

    def __init__(self, predictor: Predictor, names: list[str]) -> None:
        super().__init__()
        self.predictor = predictor
        self.names = names

    def forward(self, *inputs: Tensor) -> Tensor:
        return self.predictor(dict(zip(self.names, inputs, strict=True)))


def output_name(predictor: Predictor) -> str:
    return "probabilities" if predictor.output.gives_probabilities else "values"


def _is_export(path: Path) -> bool:
    import onnx

    model = onnx.load_model_from_string(path.read_bytes())
    return {"classes", "unit", "window_s"} <= {entry.key for entry in model.metadata_props}


def export_onnx(predictor: Predictor, path: Path, force: bool = False) -> dict[str, tuple[int, ...]]:
    """Writes a model as an ONNX file whose output is `[batch, classes]`.

    Args:
        predictor: The model.
        path: The file.
        force: Replace a file that is no earlier export.

    Returns:
        The shape of each input, without the batch axis.
    """
    predictor.require_outputs()
    require_extra("onnx", "export", "onnx", "onnxscript")
    require_replaceable(path, _is_export, force)
    require(
        not isinstance(predictor.model, ScikitLearn), "scikit-learn's estimators are not exported: use ecgdl predict"
    )
    for part in predictor.transform, predictor.side:
        if part and not part.exportable:
            name = type(part).__name__
            raise EcgdlError(f"{name} searches the signal in ways that ONNX cannot express: use ecgdl predict")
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
    about = {"classes": predictor.output.names, "unit": "mV", **asdict(predictor.windowing)}
    if covariates := predictor.blueprint.covariates:
        about["covariates"] = {covariate.name: covariate.categories for covariate in covariates}
    program.model.metadata_props.update({key: json.dumps(value) for key, value in about.items()})
    with atomic(path) as scratch:
        program.save(scratch, external_data=False)
    return shapes
