"""A class for each kind of answer. Derive from the nearest to make your own, and name it in your task's `output`."""

from ecgdl.inference.outputs.base import Output, RecordingScores, Result, Summary
from ecgdl.inference.outputs.beats import BeatPrediction, Beats
from ecgdl.inference.outputs.choice import output_of
from ecgdl.inference.outputs.classes import Classes
from ecgdl.inference.outputs.episodes import EpisodePrediction, Episodes
from ecgdl.inference.outputs.intervals import Intervals, LabelledIntervals
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.outputs.values import NumericPrediction, Values
from ecgdl.inference.outputs.windows import WindowOutput

__all__ = [
    "BeatPrediction",
    "Beats",
    "Classes",
    "EpisodePrediction",
    "Episodes",
    "Intervals",
    "LabelledIntervals",
    "NumericPrediction",
    "Output",
    "Prediction",
    "RecordingScores",
    "Result",
    "Summary",
    "Values",
    "WindowOutput",
    "output_of",
]
