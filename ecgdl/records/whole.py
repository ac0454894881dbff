"""All that a file holds beside its ECG leads in mV, for keeping it in an archive."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

LARGEST_ANNOTATIONS = 1 << 25  # bytes a file
_NO_ANNOTATORS = (
    "hea",
    "dat",
    "mat",
    "edf",
    "bdf",
    "npy",
    "npz",
    "ecgz",
    "zip",
    "gz",
    "h5",
    "dcm",
    "scp",
    "csv",
    "txt",
)


def is_annotator(ending: str) -> bool:
    """Whether a WFDB annotation file can end so."""
    return bool(re.fullmatch(r"\w{1,16}", ending, re.ASCII)) and ending.lower() not in _NO_ANNOTATORS


@dataclass(frozen=True)
class StoredChannel:
    """A channel as a file stores it: its integers are its values in `unit` × gain + baseline."""

    name: str
    unit: str
    gain: float
    baseline: float
    bits: int
    per_frame: int  # samples


@dataclass(frozen=True)
class Whole:
    """All that a file holds, as an archive keeps it.

    `channels` is empty for a format that cannot give them, and for a file with an `obstacle`.

    `read(channel, first, last)` gives those frames of a channel as its integers, with NaN where one is missing.
    """

    comments: list[str] = field(default_factory=list)
    start: str = ""  # as in a WFDB header: the time of day, and perhaps the date
    annotations: dict[str, bytes] = field(default_factory=dict)  # WFDB annotation files, by their ending
    channels: list[StoredChannel] = field(default_factory=list)
    read: Callable[[int, int, int], np.ndarray] | None = None
    counts_in_frames: bool = True  # the annotations do, and not at a rate of their own
    obstacle: str = ""
    header: bytes = b""  # the file's own, with the fields that nothing here stands for
    beside: list[str] = field(default_factory=list)  # the names of further files that seem to belong to it

    def per_frame_of(self, leads: list[str]) -> int:
        """The samples a frame of the fastest of those leads."""
        return max((channel.per_frame for channel in self.channels if channel.name in leads), default=1)
