"""Single leads of PTB-XL, with beats that nine leads of the record have voted for.

The labels are model-labelled: `r_peaks` finds the beats of each lead. Where one misleads it, the others outvote it.
"""

import inspect
from dataclasses import replace
from functools import partial

import numpy as np

from ecgdl.code_digest import digest
from ecgdl.data.cache import cached_json
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import ptbxl
from ecgdl.data.spans import BACKGROUND, UNKNOWN
from ecgdl.progress import track
from ecgdl.records import beats
from ecgdl.records.annotations import Span
from ecgdl.records.record import Record
from ecgdl.records.synthetic import dipole_heart

ODD = ("PACE", "PVC", "BIGU", "TRIGU", "CLBBB", "WPW", "AFLT", "SVTAC", "PSVT", "2AVB", "3AVB")
_VOTERS = (0, 1, 2, 6, 7, 8, 9, 10, 11)  # the augmented leads follow from the limb leads
_APART_S = 0.09  # votes further apart are for two beats
_HALF_QRS_S = 0.04
_DOUBT_S = 0.15  # unknown around a doubtful beat, and at each end of a record


def voted_spans(record: Record, voters: tuple[int, ...]) -> list[Span]:
    """The beats that two thirds of the `voters` leads show. What only a third or more show is left unknown."""
    times = np.sort(np.concatenate([beats.r_peaks(record.signal[lead], record.fs) for lead in voters])) / record.fs
    ballots = np.split(times, np.flatnonzero(np.diff(times) > _APART_S) + 1)
    doubts = []
    found = []
    for ballot in ballots:
        share = len(ballot) / len(voters)
        if 2 / 3 <= share <= 1:
            found.append((np.median(ballot) - _HALF_QRS_S, np.median(ballot) + _HALF_QRS_S, "beat"))
        elif share >= 1 / 3:
            doubts.append((ballot[0] - _DOUBT_S, ballot[-1] + _DOUBT_S, UNKNOWN))
    return [(_DOUBT_S, record.duration_s - _DOUBT_S, BACKGROUND), *doubts, *found]


def votes(segments: list[Segment], voters: tuple[int, ...] = _VOTERS) -> list[tuple[Span, ...]]:
    """The `voted_spans` of each, from the cache if they were found before."""

    def vote() -> list[list[Span]]:
        return [voted_spans(segment.open().load(), voters) for segment in track(segments, "Voting on the beats")]

    code = inspect.getsource(beats), inspect.getsource(voted_spans), _APART_S, _HALF_QRS_S, _DOUBT_S
    key = code, voters, digest([segment.source for segment in segments])
    return [tuple(map(tuple, spans)) for spans in cached_json(key, vote, "voted beats")]


def database(root: str | None = None, ordinary: int = 4000, simulated: int = 300, seed: int = 0) -> Database:
    """Single leads with their beats as spans: from PTB-XL, in its official parts, and from the synthetic heart.

    Args:
        root: `data_root`.
        ordinary: The records that give three leads each. Those with wide, early or very fast beats give eight.
        simulated: The count of synthetic hearts.
        seed: Decides the records, the leads and the hearts.
    """
    source = ptbxl.database(root, labels="statements")
    rng = np.random.default_rng(seed)
    odd = [segment for segment in source.segments if set(segment.labels) & set(ODD)]
    others = [segment for segment in source.segments if not set(segment.labels) & set(ODD)]
    chosen = odd + [others[i] for i in rng.permutation(len(others))[:ordinary]]
    segments = []
    for number, (segment, spans) in enumerate(zip(chosen, votes(chosen), strict=True)):
        n_leads = 8 if number < len(odd) else 3
        for lead in rng.permutation(12)[:n_leads].tolist():
            segments.append(replace(segment, label="", channels=(lead,), spans=spans))

    hearts = []
    for k in range(simulated):
        simulate = partial(dipole_heart, seed=(seed, k), n_samples=2500, fs=250, variation=0.15)
        hearts.append(Segment(f"heart{k}", f"heart{k}", "", simulate, part="train"))
    for number, (heart, spans) in enumerate(zip(hearts, votes(hearts, (0, 1, 2)), strict=True)):
        segments.append(replace(heart, channels=(number % 3,), spans=spans))
    notes = [*source.notes, "The beats are model-labelled, by a vote of the leads: the metrics tell the agreement."]
    return Database("ptb-xl", [BACKGROUND, "beat"], segments, notes, per_sample=True)
