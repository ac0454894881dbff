"""A class for each beat."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ecgdl.data.database import Segment
from ecgdl.evaluation import beat_matching, ec57
from ecgdl.inference.measurements import heart_rate, rr_intervals
from ecgdl.inference.outputs.base import AppliedModel, Mark, RecordingScores, Row, Summary, cells
from ecgdl.inference.outputs.classes import Classes
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.outputs.whole_recordings import count_by_subject, open_segment, predict_segment, unanswered_notes
from ecgdl.inference.sustained_runs import in_sustained_run
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import AAMI, Span

_SHORTEST_RUN = 3
_MOST_DOUBT = 0.8


class BeatPrediction(Prediction):
    """The class of each beat of a recording. `time_s` has the beats' times."""

    chosen_by: ClassVar[str] = "time_s"
    time_s: np.ndarray

    @property
    def episodes(self) -> list[Span]:
        """The runs of three or more beats of one class, other than the model's first."""
        if not len(self.time_s):
            return []
        kinds = np.nan_to_num(self.window_probabilities).argmax(1)
        goes_on = (np.diff(kinds) == 0) & np.isfinite(rr_intervals(self.time_s, self.refused))
        firsts = np.flatnonzero(np.r_[True, ~goes_on])
        lasts = np.r_[firsts[1:], len(kinds)] - 1
        is_run = (kinds[firsts] > 0) & (lasts - firsts + 1 >= _SHORTEST_RUN)
        return [
            (float(self.time_s[first]), float(self.time_s[last]), self.classes[kinds[first]])
            for first, last in zip(firsts[is_run], lasts[is_run], strict=True)
        ]

    def classified_beats(self) -> tuple[np.ndarray, np.ndarray]:
        usable = self.usable
        return self.time_s[usable], self.window_probabilities[usable].argmax(1)


@dataclass(frozen=True)
class BeatCounts:
    """How the beats of one recording were found and classified.

    Args:
        confusion: Its `beat_confusion`, in the model's classes.
        ec57: Its `ec57.beat_counts`; None if the data lacks the beats' symbols, or the model has other classes.
        is_answered: The recording was long enough, and had beats.
    """

    confusion: np.ndarray
    ec57: np.ndarray | None
    is_answered: bool


def _ec57_scores(counts: np.ndarray, seed: int) -> RecordingScores:
    text = (
        "The gross statistics of ANSI/AAMI EC57, as WFDB's bxb counts them: without each record's first five minutes "
        "or ventricular fibrillation, and with supraventricular escape beats as SVEB."
    )
    return RecordingScores(
        title="EC57",
        text=text,
        metrics=ec57.score(counts, seed),
        header=["EC57", "sensitivity", "positive predictivity"],
        rows={kind.upper(): [f"ec57_{kind}_{name}" for name in ec57.STATISTICS] for kind in ec57.KINDS},
    )


def _calmed_in_noise(result: Prediction, clarity: np.ndarray) -> np.ndarray:
    """The noisier a beat, the more it is taken to be like the recording's clean ones: an artefact is no ectopy."""
    is_clean = (clarity == 1) & result.usable
    if is_clean.all() or not is_clean.any():
        return result.window_probabilities.copy()
    usual = result.window_probabilities[is_clean].mean(0)
    doubt = (_MOST_DOUBT * (1 - clarity)).astype(np.float32)[:, None]
    return (1 - doubt) * result.window_probabilities + doubt * usual


class Beats(Classes):
    """A class for each beat that the detector finds."""

    result_class: ClassVar[type[Prediction]] = BeatPrediction
    annotation_suffix: ClassVar[str | None] = ".beats"

    def result(self, predictor: AppliedModel, windows: WindowedRecord) -> Prediction:
        result = super().result(predictor, windows)
        probabilities = _calmed_in_noise(result, windows.clarity())
        if self.blueprint.usage.sustain_runs and windows.beats_s is not None:
            is_in_run = np.r_[False, in_sustained_run(rr_intervals(windows.beats_s, result.refused))]
            in_runs = np.flatnonzero(is_in_run[windows.places.beats])
            probabilities[in_runs, self.classes.index("S")] += probabilities[in_runs, self.classes.index("N")]
            probabilities[in_runs, self.classes.index("N")] *= 0  # an unusable beat keeps its NaN
        return replace(result, window_probabilities=probabilities)

    def file_columns(self, flagged: bool = False) -> list[str]:
        return [*super().file_columns(flagged), "heart_rate_bpm", *(f"n_{name}" for name in self.classes)]

    def file_row(self, result: Prediction, flagged: bool = False) -> Row:
        assert result.time_s is not None
        rate_bpm = heart_rate(result.time_s, result.refused)
        return [*super().file_row(result, flagged), *cells([rate_bpm], 1), *result.counts.values()]

    def marks(self, result: Prediction) -> list[Mark]:
        """A mark at each beat. A class that is no WFDB symbol becomes `Q`, with its name as the note."""
        assert result.time_s is not None
        beats = zip(result.time_s, map(str, result.window_predicted), strict=True)
        return [Mark(time_s, name) if name in AAMI else Mark(time_s, "Q", name) for time_s, name in beats]

    def summary(self, result: Prediction) -> Summary:
        remark = "A class stands for a run of three or more such beats."
        return replace(super().summary(result), unit="beats", remark=remark)

    def count(self, predictor: Any, segment: Segment, leads: str | list[str]) -> BeatCounts:
        """Compares the beats that the model finds in one recording with the annotated ones."""
        stream = open_segment(segment, leads)
        result = predict_segment(predictor, stream, segment, leads)
        first_s = segment.start_s
        last_s = min(segment.end_s or np.inf, stream.duration_s)
        detected_s, predicted = result.classified_beats() if result else (np.empty(0), np.empty(0, int))
        annotated_s = np.array([time_s for time_s, _ in segment.beats])

        ec57_counts = None
        if segment.beat_symbols and set(self.classes) <= set(ec57.CLASSES):
            ec57_counts = ec57.beat_counts(
                annotated_s,
                segment.beat_symbols,
                detected_s,
                [self.classes[number] for number in predicted],
                fs=stream.fs,
                fibrillation_s=segment.fibrillation_s,
                start_s=max(ec57.LEARNING_S, first_s),
                end_s=last_s,
            )

        windowing = self.blueprint.windowing
        if not windowing.every_beat:  # a beat whose window leaves the stretch cannot be classified, whoever finds it
            before_s = windowing.before_s or 0
            first_s = first_s + before_s
            last_s = last_s + before_s - windowing.shortest_s
        true = np.array([self.classes.index(label) if label in self.classes else -1 for _, label in segment.beats])
        true[(annotated_s < first_s) | (annotated_s > last_s)] = -1
        confusion = beat_matching.beat_confusion(annotated_s, true, detected_s, predicted, len(self.classes))
        return BeatCounts(confusion, ec57_counts, is_answered=result is not None)

    def score_recordings(
        self, predictor: Any, segments: list[Segment], leads: str | list[str], seed: int
    ) -> list[RecordingScores]:
        annotated = [segment for segment in segments if segment.beats]
        if not annotated or not self.classes_compete:
            return []
        subjects = count_by_subject(annotated, partial(self.count, predictor, leads=leads), "Scoring end to end")
        confusions = np.array([sum(found.confusion for _, found in records) for records in subjects])
        unanswered = [record for records in subjects for record, found in records if not found.is_answered]
        scores = [self._end_to_end(confusions, unanswered, seed)]
        by_subject = [[found.ec57 for _, found in records if found.ec57 is not None] for records in subjects]
        if all(by_subject):
            scores.append(_ec57_scores(np.array([np.sum(counts, 0) for counts in by_subject]), seed))
        return scores

    def _end_to_end(self, confusions: np.ndarray, unanswered: list[str], seed: int) -> RecordingScores:
        rows = {
            label: [f"end_to_end_{name}_{label}" for name in ("recall", "precision", "f1")] for label in self.classes
        }
        rows["mean of the classes"] = ["", "", "end_to_end_macro_f1"]
        rows["any beat"] = ["end_to_end_detector_sensitivity", "end_to_end_detector_precision", ""]
        counts = [["true \\ predicted", *self.classes, "missed"]]
        for name, row in zip([*self.classes, "no beat"], confusions.sum(0), strict=True):
            counts.append([name, *map(str, row)])
        text = (
            "The other metrics are at the annotated beats. These are at the detector's, matched within 150 ms, with "
            "missed and false beats as errors."
        )
        return RecordingScores(
            title="End to end",
            text=text,
            metrics=beat_matching.score(confusions, self.classes, seed),
            header=["end to end", "sensitivity", "precision", "F1"],
            rows=rows,
            counts=counts,
            notes=unanswered_notes(unanswered, "beats"),
        )
