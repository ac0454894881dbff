"""A saved model: load, predict, embed and export. Nothing here needs Lightning."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.inference.blueprint import Blueprint
    from ecgdl.inference.prediction import NumericPrediction, Prediction
    from ecgdl.inference.predictor import Predictor

__all__ = ["Blueprint", "NumericPrediction", "Prediction", "Predictor"]

__getattr__ = exports(
    __name__,
    {"blueprint": ["Blueprint"], "prediction": ["NumericPrediction", "Prediction"], "predictor": ["Predictor"]},
)
