"""Applies a model to labelled recordings as its users would, so that its answers can be scored."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ecgdl.data.chosen_leads import choose_leads
from ecgdl.data.covariates import known_values
from ecgdl.data.database import Segment
from ecgdl.data.lead_choice import vouched_for
from ecgdl.errors import some
from ecgdl.inference.outputs.prediction import Prediction
from ecgdl.inference.recording import NoWindowError
from ecgdl.messages import collected_notes
from ecgdl.progress import track
from ecgdl.records.record import RecordStream

Counts = TypeVar("Counts")


def open_segment(segment: Segment, leads: str | list[str]) -> RecordStream:
    """Opens a recording as the examples were read from it."""
    return segment.open(allow_short=True, leads=vouched_for(leads))


def predict_segment(
    predictor: Any, stream: RecordStream, segment: Segment, leads: str | list[str], beats_s: np.ndarray | None = None
) -> Prediction | None:
    """The answer for a labelled stretch; None if it is too short, or if no beat is found in it."""
    names = None
    takes_its_own = predictor.blueprint.usage.join_leads and leads == predictor.windowing.leads and not segment.channels
    if stream.has_signal and not takes_its_own:
        windowing = replace(predictor.windowing, leads=leads)
        names = choose_leads(stream, windowing, channels=segment.channels or ()).names
    covariates = known_values(predictor.blueprint.covariates, segment.attributes)
    try:
        with collected_notes():
            return predictor.predict(
                stream, None, names, beats_s, start_s=segment.start_s, end_s=segment.end_s, covariates=covariates
            )
    except NoWindowError:
        return None


def count_by_subject(
    segments: list[Segment], count: Callable[[Segment], Counts], description: str
) -> list[list[tuple[str, Counts]]]:
    """For each subject in sorted order, the name and the counts of each of their recordings."""
    found = defaultdict(list)
    for segment in track(segments, description):
        found[segment.subject].append((segment.record, count(segment)))
    return [found[subject] for subject in sorted(found)]


def unanswered_notes(records: list[str], what: str) -> list[str]:
    """Tells of the recordings that got no answer. `what` is annotated in them, such as `beats`."""
    if not records:
        return []
    return [
        f"{len(records)} recording(s) are too short for the model, or no beat was found in them ({some(records)}). "
        f"Their {what} count as missed."
    ]
