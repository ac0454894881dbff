"""Runs of windows of one class, such as episodes of atrial fibrillation."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ecgdl.data.database import Segment
from ecgdl.data.spans import sample_labels
from ecgdl.evaluation import episodes
from ecgdl.inference.outputs.base import RecordingScores, Row, Summary, cells
from ecgdl.inference.outputs.classes import Classes
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.outputs.whole_recordings import count_by_subject, open_segment, predict_segment, unanswered_notes
from ecgdl.inference.refusal import refusal
from ecgdl.records.annotations import Span

_BRIDGED_S = 60.0  # an episode goes on through so much that is unusable
_STEPS_A_SECOND = 4  # of the time in which episodes are compared


class EpisodePrediction(Prediction):
    """The classes of a recording's windows, with the episodes and the burden of the class `episodes_of`."""

    chosen_by: ClassVar[str] = "episodes_of"

    def _in_episode(self) -> np.ndarray:
        """Whether each usable window is of the class `episodes_of`."""
        return self._is_predicted()[:, self.classes.index(str(self.episodes_of))]

    @property
    def episodes(self) -> list[Span]:
        """The runs of windows of the class `episodes_of`. Up to a minute that is unusable does not end one."""
        found: list[Span] = []
        goes_on = False
        for (start_s, end_s), is_in in zip(self.spans_s[self.usable].tolist(), self._in_episode(), strict=True):
            if is_in and goes_on and start_s - found[-1][1] <= _BRIDGED_S:
                start_s = found.pop()[0]
            if is_in:
                found.append((start_s, end_s, str(self.episodes_of)))
            goes_on = is_in
        return found

    @property
    def burden(self) -> float:
        """The share of the usable time that is of the class `episodes_of`; NaN if no time is usable."""
        if np.isnan(self.mean_outputs).any():
            return np.nan
        durations_s = (self.end_s - self.start_s)[self.usable]
        return float(np.average(self._in_episode(), weights=durations_s))

    @property
    def predicted(self) -> Any:
        """The class `episodes_of` if one of its episodes lasts over 30 s, and otherwise as for any classifier."""
        if self.multilabel or refusal(self.refused, self.span_s):
            return super().predicted
        longest_s = max((end_s - start_s for start_s, end_s, _ in self.episodes), default=0)
        return self.episodes_of if longest_s > episodes.LASTING_S else super().predicted

    def stretches(self, first_s: float, last_s: float) -> list[Span]:
        return [span for span in self.episodes if span[1] > first_s and span[0] < last_s]


@dataclass(frozen=True)
class EpisodeCounts:
    """The `episode_counts` of one recording, and whether the model had an answer for it."""

    counts: np.ndarray
    is_answered: bool


class Episodes(Classes):
    """Classes of windows, of which the runs of one are told as episodes. `predict.episodes_of` names it."""

    result_class: ClassVar[type[Prediction]] = EpisodePrediction

    @property
    def has_episodes(self) -> bool:
        return True

    def file_columns(self, flagged: bool = False) -> list[str]:
        return [*super().file_columns(flagged), "episodes", "burden"]

    def file_row(self, result: Prediction, flagged: bool = False) -> Row:
        return [*super().file_row(result, flagged), len(result.episodes), *cells([result.burden], 4)]

    def summary(self, result: Prediction) -> Summary:
        return replace(
            super().summary(result), shares={f"{result.episodes_of} burden, of the usable time": result.burden}
        )

    def count(self, predictor: Any, segment: Segment, leads: str | list[str]) -> EpisodeCounts:
        """Compares the episodes that the model finds in one recording with the annotated ones."""
        stream = open_segment(segment, leads)
        result = predict_segment(predictor, stream, segment, leads, segment.beats_s)
        first = round(segment.start_s * _STEPS_A_SECOND)
        end = max(first, round(min(segment.end_s or np.inf, stream.duration_s) * _STEPS_A_SECOND))

        def labels_of_steps(spans: Any) -> np.ndarray:
            return sample_labels(spans, self.classes, _STEPS_A_SECOND, np.array([first]), end - first, end)[0]

        true = labels_of_steps(segment.spans)
        detected = labels_of_steps(result.episodes if result else [])
        wanted = self.classes.index(str(self.blueprint.usage.episodes_of))
        counts = episodes.episode_counts(true == wanted, detected == wanted, true >= 0, 1 / _STEPS_A_SECOND)
        return EpisodeCounts(counts, is_answered=result is not None)

    def score_recordings(
        self, predictor: Any, segments: list[Segment], leads: str | list[str], seed: int
    ) -> list[RecordingScores]:
        annotated = [segment for segment in segments if segment.spans]
        if not annotated:
            return []
        subjects = count_by_subject(annotated, partial(self.count, predictor, leads=leads), "Scoring the episodes")
        counts = np.array([sum(found.counts for _, found in records) for records in subjects])
        unanswered = [record for records in subjects for record, found in records if not found.is_answered]

        n_annotated, n_detected = counts.sum(0)[:2, 1]
        text = (
            f"{n_annotated} annotated and {n_detected} detected episodes. An episode is found if any part of it is. "
            "What the model refuses lies in no episode, unless one goes on around it."
        )
        columns = ["sensitivity", "precision", "specificity"]
        prefixes = {
            "by episode": "episode",
            f"those of {episodes.LASTING_S:g} s or more": "lasting_episode",
            "by duration": "duration",
        }
        scores = RecordingScores(
            title="Episodes",
            text=text,
            metrics=episodes.score(counts, seed),
            header=[str(self.blueprint.usage.episodes_of), *columns],
            rows={title: [f"{prefix}_{name}" for name in columns] for title, prefix in prefixes.items()},
            notes=unanswered_notes(unanswered, "episodes"),
        )
        return [scores]
