"""Scores a model of single beats as it is used: on the beats that the detector finds."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from ecgdl.data.database import Segment
from ecgdl.data.examples import Examples
from ecgdl.data.lead_choice import choose_channels
from ecgdl.evaluation import beat_matching
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.windowed import NoBeatsError
from ecgdl.messages import collected_notes
from ecgdl.progress import track
from ecgdl.records.record import RecordStream
from ecgdl.report.page import Section, with_interval


def used_leads(stream: RecordStream, segment: Segment, leads: str | list[str]) -> list[str]:
    return [stream.leads[channel] for channel in segment.channels or choose_channels(stream.leads, leads)]


def confusion(predictor: Predictor, segment: Segment, leads: str | list[str]) -> np.ndarray:
    """The `beat_confusion` of one recording."""
    stream, windowing, classes = segment.open(allow_short=True), predictor.windowing, predictor.classes
    first_s, last_s = segment.start_s, min(segment.end_s or np.inf, stream.duration_s)
    if not windowing.every_beat:  # a beat whose window leaves the stretch cannot be classified, whoever has found it
        first_s, last_s = first_s + (windowing.before_s or 0), last_s + (windowing.before_s or 0) - windowing.shortest_s

    detected_s, predicted = np.empty(0), np.empty(0, int)
    with suppress(NoBeatsError), collected_notes():
        result = predictor.predict(
            stream, None, used_leads(stream, segment, leads), None, segment.start_s, segment.end_s
        )
        detected_s = result.time_s[result.usable]  # a beat that is refused is missed
        predicted = result.window_probabilities[result.usable].argmax(1)
    annotated_s = np.array([time for time, _ in segment.beats])
    true = np.array([classes.index(label) if label in classes else -1 for _, label in segment.beats])
    true[(annotated_s < first_s) | (annotated_s > last_s)] = -1
    return beat_matching.beat_confusion(annotated_s, true, detected_s, predicted, len(classes))


def end_to_end(predictor: Predictor, segments: list[Segment], examples: Examples, seed: int) -> list[Section]:
    classes = predictor.classes
    by_subject: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(classes) + 1,) * 2, int))
    for segment in track([segment for segment in segments if segment.beats], "Scoring end to end"):
        by_subject[segment.subject] += confusion(predictor, segment, examples.windowing.leads)
    counts = np.array([by_subject[subject] for subject in sorted(by_subject)])
    metrics = beat_matching.score(counts, classes, seed)

    def cell(name: str) -> str:
        return with_interval(metrics, f"end_to_end_{name}")

    scores = [["end to end", "sensitivity", "precision", "F1"]]
    scores += [[label, *(cell(f"{name}_{label}") for name in ("recall", "precision", "f1"))] for label in classes]
    scores.append(["any beat", cell("detector_sensitivity"), cell("detector_precision"), ""])
    matrix = [["true \\ predicted", *classes, "missed"]]
    matrix += [[name, *map(str, row)] for name, row in zip([*classes, "no beat"], counts.sum(0), strict=True)]
    text = (
        "The other figures are at the annotated beats. These are at the detector's, matched within 150 ms, with missed "
        f"and false beats as errors, as in ANSI/AAMI EC57. Macro F1: {cell('macro_f1')}."
    )
    return [Section("End to end", text, [scores, matrix], metrics=metrics, printed=True)]
