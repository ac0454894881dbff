"""What the shipped `waves` learns from: LUDB, and records of PTB-XL that a first model has labelled.

LUDB has few fibrillating, paced or ectopic hearts. The first model sees all twelve leads, the record's statements and
the leads' vote on the beats correct it, and the second has to find the same in one noisy lead.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.code_digest import digest, file_digest
from ecgdl.data.cache import cached_json
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import ludb, ptbxl
from ecgdl.data.spans import BACKGROUND, UNKNOWN
from ecgdl.errors import require
from ecgdl.progress import track
from ecgdl.recipes.voted_beats import ODD, votes
from ecgdl.records.annotations import Span
from ecgdl.records.record import Record
from ecgdl.records.resample import read_resampled, resampled_length

_FS = 250
_WITHOUT_P, _WIDE = {"AFIB", "AFLT"}, {"PACE", "CLBBB"}
_EDGE_S, _NEAR_S, _CORE_S = 0.3, 0.1, 0.016
_BEFORE_S, _AFTER_S = 0.3, 0.5  # what a beat covers


def corrected(waves: list[Span], beats_s: list[float], has_p: bool, duration_s: float) -> list[Span]:
    """A QRS is widened to hold its beat, which may be a pacing spike. Around a beat without one, all is unknown."""
    complexes, doubts = [wave for wave in waves if wave[2] == "QRS"], []
    others = [wave for wave in waves if wave[2] == "T" or (wave[2] == "P" and has_p)]
    widened = []
    for beat_s in beats_s:
        if near := [wave for wave in complexes if wave[0] - _NEAR_S < beat_s < wave[1] + _NEAR_S]:
            complexes = [wave for wave in complexes if wave not in near]
            widened.append((min(near[0][0], beat_s - _CORE_S), max(near[-1][1], beat_s + _CORE_S), "QRS"))
        else:
            doubts.append((beat_s - _BEFORE_S, beat_s + _AFTER_S, UNKNOWN))
    ends = (0.0, _EDGE_S, UNKNOWN), (duration_s - _EDGE_S, duration_s, UNKNOWN)
    return [(0.0, duration_s, BACKGROUND), *others, *complexes, *widened, *doubts, *ends]


def _with_spikes(segment: Segment, times_s: tuple[float, ...], seed: int) -> Record:
    """The segment's lead, with pacing spikes as a Holter recorder blurs them."""
    rng, stream = np.random.default_rng(seed), segment.open()
    (lead,) = read_resampled(stream, list(segment.channels or [0]), _FS, 0, resampled_length(stream, _FS))
    since_s = np.arange(len(lead))[:, None] / _FS - np.array(times_s)
    spikes = np.exp(-0.5 * (since_s / rng.uniform(0.002, 0.006)) ** 2).sum(1)
    return Record(lead + spikes * np.ptp(lead) * rng.uniform(0.3, 1.5) * rng.choice([-1, 1]), _FS)


def _paced(segment: Segment, rng: np.random.Generator) -> Segment:
    """A paced QRS is measured from its spike. PTB-XL's rate is too low to show one, so it is drawn in."""
    delay_s, complexes = rng.uniform(0, 0.05), [span for span in segment.spans if span[2] == "QRS"]
    spans = tuple((start - delay_s - _CORE_S, end, "QRS") for start, end, _ in complexes)
    times_s = tuple(start - delay_s for start, *_ in complexes)
    source = partial(_with_spikes, replace(segment, spans=()), times_s, int(rng.integers(2**31)))
    return replace(segment, source=source, channels=None, spans=segment.spans + spans)


def _taught(teacher: Any, segments: list[Segment]) -> list[list[Span]]:
    def teach() -> list[list[Span]]:
        found = []
        for segment, voted in zip(track(segments, "Labelling the waves"), votes(segments), strict=True):
            record = segment.open().load()
            result = teacher.predict(record, quality=False)
            waves = list(zip(result.start_s, result.end_s, result.window_predicted, strict=True))
            beats_s = [(start + end) / 2 for start, end, label in voted if label == "beat"]
            found.append(corrected(waves, beats_s, not _WITHOUT_P & set(segment.labels), record.duration_s))
        return found

    key = file_digest(Path(__file__)), digest(teacher.state_dict(), [segment.source for segment in segments])
    return [list(map(tuple, spans)) for spans in cached_json(key, teach, "taught waves")]


def database(teacher: Any, root: str | None = None, each: int = 800, repeats: int = 3, seed: int = 0) -> Database:
    """Only LUDB is tested.

    Args:
        teacher: The loaded model of a run of `experiment=ludb_waves`.
        each: The PTB-XL records with fibrillation or flutter; as many with wide, early or fast beats; and of the rest.
        repeats: How often LUDB's training records are taken.
    """
    require(teacher.blueprint.usage.join_leads, "data.teacher.run must be a run of experiment=ludb_waves")
    rng, marked = np.random.default_rng(seed), ludb.marked_waves(root)
    kinds: dict[str, list[Segment]] = {"without P": [], "odd": [], "ordinary": []}
    for segment in ptbxl.database(root, labels="statements").segments:
        statements = set(segment.labels)
        if segment.part == "train":
            kinds["without P" if statements & _WITHOUT_P else "odd" if statements & set(ODD) else "ordinary"].append(
                segment
            )
    chosen = [kind[i] for kind in kinds.values() for i in rng.permutation(len(kind))[:each]]
    segments = marked.segments + (repeats - 1) * [segment for segment in marked.segments if segment.part == "train"]
    for segment, spans in zip(chosen, _taught(teacher, chosen), strict=True):
        own = replace(segment, subject=f"ptb-xl/{segment.subject}", label="", spans=tuple(spans), attributes={})
        segments += [replace(own, channels=(lead,)) for lead in rng.permutation(12)[:3].tolist()]
        if _WIDE & set(segment.labels):
            segments += [_paced(lead, rng) for lead in segments[-3:]]
    return replace(marked, segments=segments, notes=[*marked.notes, "The waves of PTB-XL are model-labelled."])
