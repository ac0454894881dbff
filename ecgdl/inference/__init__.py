"""A saved model: load, predict, embed and export. Nothing here needs Lightning."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.inference.blueprint import Blueprint
    from ecgdl.inference.detector import detect_beats
    from ecgdl.inference.outputs import Intervals, NumericPrediction, Prediction
    from ecgdl.inference.predictor import Predictor
    from ecgdl.inference.screening import screen

__all__ = ["Blueprint", "Intervals", "NumericPrediction", "Prediction", "Predictor", "detect_beats", "screen"]

__getattr__ = exports(
    __name__,
    {
        "blueprint": ["Blueprint"],
        "outputs": ["Intervals", "NumericPrediction", "Prediction"],
        "predictor": ["Predictor"],
        "detector": ["detect_beats"],
        "screening": ["screen"],
    },
)
