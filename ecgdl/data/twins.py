"""Finds the same signal under two names, so that a split can keep both on one side."""

import hashlib
import math
from collections import defaultdict

import numpy as np

from ecgdl.errors import some

_STEP_MV = 0.01  # copies in two formats differ by less
_MOST_VALUES = 1000  # of a window; they tell it from any other
_FEWEST_LEVELS = 5  # a window with less in it could be anyone's


class Twins:
    """Remembers the content of windows, and which recordings have one in common."""

    def __init__(self) -> None:
        self._first_owner: dict[bytes, tuple[str, str]] = {}
        self._pairs: set[tuple[tuple[str, str], tuple[str, str]]] = set()

    def add(self, record: str, subject: str, windows: np.ndarray) -> None:
        """Takes in a recording's windows: `[windows, leads, samples]` in mV."""
        sample = windows[:, :, :: 1 + math.prod(windows.shape[1:]) // _MOST_VALUES]
        # The small offset moves values that are multiples of 5 µV off the rounding boundary.
        levels = np.where(np.isfinite(sample), np.rint((sample + 1e-5) / _STEP_MV), 0).astype(np.int32)
        for window in levels[np.ptp(levels, axis=2).max(1) >= _FEWEST_LEVELS]:
            self.add_content(record, subject, hashlib.sha1(window, usedforsecurity=False).digest())

    def add_content(self, record: str, subject: str, content: bytes) -> None:
        """Takes in a digest of some of a recording's samples."""
        owner = self._first_owner.setdefault(content, (record, subject))
        if owner != (record, subject):
            self._pairs.add((owner, (record, subject)))

    def clusters(self) -> dict[str, str]:
        """For each subject who shares a signal, the first by name of all who are linked to them."""
        linked: dict[str, set[str]] = defaultdict(set)
        for (_, first), (_, second) in self._pairs:
            members = {first, second} | linked[first] | linked[second]
            linked.update(dict.fromkeys(members, members))
        return {subject: min(members) for subject, members in linked.items()}

    def notes(self) -> list[str]:
        """A note that names the twins, if there are any."""
        names = []
        for pair in map(sorted, self._pairs):
            one_file = len({record for record, _ in pair}) == 1
            names.append(" = ".join(f"{record} of {subject}" if one_file else record for record, subject in pair))
        if not names:
            return []
        return [f"The same signal is under two names; a split by subject keeps both on one side: {some(names)}."]
