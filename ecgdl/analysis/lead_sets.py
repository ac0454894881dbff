"""Which of a recording's leads an analysis looks at."""

from dataclasses import replace

import numpy as np

from ecgdl.inference.recording import RHYTHM_LEADS, ranked_for_rhythm
from ecgdl.inference.screening import screen_samples
from ecgdl.inference.verdicts import READABLE
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream

_PROBES = 8
_PROBE_S = 4


def best_for_rhythm(leads: list[str], faults: np.ndarray) -> list[int]:
    """The numbers of the three leads with the fewest faults; of equal ones, those that show the rhythm best."""
    return sorted(ranked_for_rhythm(leads), key=lambda number: faults[number])[: len(RHYTHM_LEADS)]


def live_channels(stream: RecordStream, span_s: tuple[float, float]) -> list[int]:
    """The leads in which a long recording is read. Of more than three, those that are mostly flat are passed over."""
    channels = list(range(len(stream.leads)))
    if len(channels) <= len(RHYTHM_LEADS):
        return channels
    starts_s = np.linspace(span_s[0], span_s[1] - _PROBE_S, _PROBES)
    verdicts = np.hstack(
        [screen_samples(stream, channels, first_s, first_s + _PROBE_S).by_lead for first_s in starts_s]
    )
    return best_for_rhythm(stream.leads, np.round(4 * (verdicts != READABLE).mean(1)))


def blank_but(stream: RecordStream, channels: list[int]) -> RecordStream:
    """The recording with zeros in its other leads."""
    is_kept = np.isin(np.arange(len(stream.leads)), channels)[:, None]
    return replace(stream, read=lambda start, stop: np.where(is_kept, stream.read(start, stop), 0), digital=None)


def with_only(stream: RecordStream, names: list[str]) -> RecordStream:
    """The recording with those leads alone, in that order."""
    channels = list(dict.fromkeys(find_leads(stream.leads, names)))
    return replace(
        stream,
        leads=[stream.leads[channel] for channel in channels],
        read=lambda start, stop: stream.read(start, stop)[channels],
        digital=stream.digital and [stream.digital[channel] for channel in channels],
        stated_units=(),
        is_doubtful=False,
    )
