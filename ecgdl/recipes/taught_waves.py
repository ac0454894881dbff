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
_WITHOUT_P = {"AFIB", "AFLT"}
_WIDE = {"PACE", "CLBBB"}
_EDGE_S = 0.3  # at each end of a record, where the waves are unknown
_NEAR_S = 0.1  # a QRS this near to a beat is that beat's
_CORE_S = 0.016  # on either side of a beat, always within its QRS
_BEFORE_S = 0.3  # a beat's waves start this long before it
_AFTER_S = 0.5  # and end this long after it


def corrected(waves: list[Span], beats_s: list[float], has_p: bool, duration_s: float) -> list[Span]:
    """The spans to learn from, given the first model's waves and the voted beats.

    A QRS is widened to hold its beat, which may be a pacing spike. Around a beat without one, all is unknown.
    """
    complexes = [wave for wave in waves if wave[2] == "QRS"]
    others = [wave for wave in waves if wave[2] == "T" or (wave[2] == "P" and has_p)]
    widened = []
    doubts = []
    for beat_s in beats_s:
        if near := [wave for wave in complexes if wave[0] - _NEAR_S < beat_s < wave[1] + _NEAR_S]:
            complexes = [wave for wave in complexes if wave not in near]
            start_s = min(near[0][0], beat_s - _CORE_S)
            end_s = max(near[-1][1], beat_s + _CORE_S)
            widened.append((start_s, end_s, "QRS"))
        else:
            doubts.append((beat_s - _BEFORE_S, beat_s + _AFTER_S, UNKNOWN))
    ends = [(0.0, _EDGE_S, UNKNOWN), (duration_s - _EDGE_S, duration_s, UNKNOWN)]
    return [(0.0, duration_s, BACKGROUND), *others, *complexes, *widened, *doubts, *ends]


def _with_spikes(segment: Segment, times_s: tuple[float, ...], seed: int) -> Record:
    """The segment's lead, with pacing spikes as a Holter recorder blurs them."""
    rng = np.random.default_rng(seed)
    stream = segment.open()
    (lead,) = read_resampled(stream, list(segment.channels or [0]), _FS, 0, resampled_length(stream, _FS))
    since_s = np.arange(len(lead))[:, None] / _FS - np.array(times_s)
    spikes = np.exp(-0.5 * (since_s / rng.uniform(0.002, 0.006)) ** 2).sum(1)
    return Record(lead + spikes * np.ptp(lead) * rng.uniform(0.3, 1.5) * rng.choice([-1, 1]), _FS)


def _paced(segment: Segment, rng: np.random.Generator) -> Segment:
    """The segment with a pacing spike before each QRS, which then starts there. PTB-XL's rate shows none."""
    delay_s = rng.uniform(0, 0.05)
    complexes = [span for span in segment.spans if span[2] == "QRS"]
    spans = tuple((start - delay_s - _CORE_S, end, "QRS") for start, end, _ in complexes)
    times_s = tuple(start - delay_s for start, *_ in complexes)
    source = partial(_with_spikes, replace(segment, spans=()), times_s, int(rng.integers(2**31)))
    return replace(segment, source=source, channels=None, spans=segment.spans + spans)


def _taught(teacher: Any, segments: list[Segment]) -> list[list[Span]]:
    """The corrected waves of each segment, from the cache if this teacher has found them before."""

    def teach() -> list[list[Span]]:
        found = []
        for segment, voted in zip(track(segments, "Labelling the waves"), votes(segments), strict=True):
            record = segment.open().load()
            result = teacher.predict(record, quality=False)
            waves = list(zip(result.start_s, result.end_s, result.window_predicted, strict=True))
            beats_s = [(start + end) / 2 for start, end, label in voted if label == "beat"]
            has_p = not _WITHOUT_P & set(segment.labels)
            found.append(corrected(waves, beats_s, has_p=has_p, duration_s=record.duration_s))
        return found

    key = file_digest(Path(__file__)), digest(teacher.state_dict(), [segment.source for segment in segments])
    return [list(map(tuple, spans)) for spans in cached_json(key, teach, "taught waves")]


def _drawn(root: str | None, each: int, rng: np.random.Generator) -> list[Segment]:
    """Training records of PTB-XL: `each` without P waves, as many with odd beats, and as many of the rest."""
    without_p = []
    odd = []
    ordinary = []
    for record in ptbxl.database(root, labels="statements").segments:
        if record.part != "train":
            continue
        if set(record.labels) & _WITHOUT_P:
            without_p.append(record)
        elif set(record.labels) & set(ODD):
            odd.append(record)
        else:
            ordinary.append(record)
    return [kind[i] for kind in (without_p, odd, ordinary) for i in rng.permutation(len(kind))[:each]]


def database(teacher: Any, root: str | None = None, each: int = 800, repeats: int = 3, seed: int = 0) -> Database:
    """Single leads with their waves: all of LUDB, and three of each drawn record of PTB-XL. Only LUDB is tested.

    Args:
        teacher: The loaded model of a run of `experiment=ludb_waves`.
        root: `data_root`.
        each: The PTB-XL records with fibrillation or flutter; as many with wide, early or fast beats; and of the rest.
        repeats: How often LUDB's training records are taken.
        seed: Decides the records, the leads and the spikes.
    """
    require(teacher.blueprint.usage.join_leads, "data.teacher.run must be a run of experiment=ludb_waves")
    rng = np.random.default_rng(seed)
    marked = ludb.marked_waves(root)
    training = [segment for segment in marked.segments if segment.part == "train"]
    segments = marked.segments + (repeats - 1) * training
    chosen = _drawn(root, each, rng)
    for record, spans in zip(chosen, _taught(teacher, chosen), strict=True):
        labelled = replace(record, subject=f"ptb-xl/{record.subject}", label="", spans=tuple(spans), attributes={})
        leads = [replace(labelled, channels=(lead,)) for lead in rng.permutation(12)[:3].tolist()]
        segments += leads
        if _WIDE & set(record.labels):
            segments += [_paced(lead, rng) for lead in leads]
    return replace(marked, segments=segments, notes=[*marked.notes, "The waves of PTB-XL are model-labelled."])
