"""A saved model: load, predict, embed and export. Nothing here needs Lightning."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.inference.blueprint import Blueprint
    from ecgdl.inference.detector import detect_beats
    from ecgdl.inference.prediction import NumericPrediction, Prediction
    from ecgdl.inference.predictor import Predictor
    from ecgdl.inference.screening import screen
    from ecgdl.inference.segmentation import Intervals

__all__ = ["Blueprint", "Intervals", "NumericPrediction", "Prediction", "Predictor", "detect_beats", "screen"]

__getattr__ = exports(
    __name__,
    {
        "blueprint": ["Blueprint"],
        "prediction": ["NumericPrediction", "Prediction"],
        "predictor": ["Predictor"],
        "detector": ["detect_beats"],
        "screening": ["screen"],
        "segmentation": ["Intervals"],
    },
)
