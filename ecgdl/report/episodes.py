"""Scores a model's episodes as it gives them: on whole recordings, with its detector and its quality screen."""

from collections import defaultdict

import numpy as np

from ecgdl.data.database import Segment
from ecgdl.data.spans import sample_labels
from ecgdl.evaluation import episodes
from ecgdl.inference.predictor import Predictor
from ecgdl.messages import collected_notes
from ecgdl.progress import track
from ecgdl.report.end_to_end import used_leads
from ecgdl.report.page import Section, with_interval

_FS = 4  # the steps of time in a second


def counts_of(predictor: Predictor, segment: Segment, leads: str | list[str]) -> np.ndarray:
    """The `episode_counts` of one recording."""
    stream, classes = segment.open(allow_short=True), predictor.classes
    names = used_leads(stream, segment, leads) if stream.has_signal else None
    result = predictor.predict(stream, None, names, segment.beats_s, segment.start_s, segment.end_s)
    first, end = (round(time_s * _FS) for time_s in result.span_s)
    true, detected = (
        sample_labels(spans, classes, _FS, np.array([first]), end - first, end)[0]
        for spans in (segment.spans, result.episodes)
    )
    wanted = classes.index(str(result.episodes_of))
    return episodes.episode_counts(true == wanted, detected == wanted, true >= 0, 1 / _FS)


def episode_section(predictor: Predictor, segments: list[Segment], leads: str | list[str], seed: int) -> list[Section]:
    by_subject: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(episodes.FIGURES), 2), int))
    with collected_notes():
        for segment in track([segment for segment in segments if segment.spans], "Scoring the episodes"):
            by_subject[segment.subject] += counts_of(predictor, segment, leads)
    counts = np.array([by_subject[subject] for subject in sorted(by_subject)])
    metrics, totals = episodes.score(counts, seed), counts.sum(0)[:, 1]
    titles = {
        "episode": "by episode",
        "lasting_episode": f"those of {episodes.LASTING_S:g} s or more",
        "duration": "by duration",
    }
    rows = [[f"{predictor.blueprint.usage.episodes_of}", "sensitivity", "precision", "specificity"]]
    for kind, title in titles.items():
        rows.append([title, *(with_interval(metrics, f"{kind}_{name}") for name in rows[0][1:])])
    text = (
        f"{totals[0]} annotated and {totals[1]} detected episodes, as in ANSI/AAMI EC57: an episode is found if any "
        "part of it is. What the model refuses lies in no episode, unless one goes on around it."
    )
    return [Section("Episodes", text, [rows], metrics=metrics, printed=True)]
