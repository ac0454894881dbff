"""What the user says of a file that does not say it itself."""

from dataclasses import dataclass

from ecgdl.errors import require, require_positive
from ecgdl.records.leads import millivolts_per


@dataclass(frozen=True)
class Options:
    fs: float | None = None
    unit: str | None = None
    gain: float | None = None  # counts a mV
    leads: tuple[str, ...] = ()  # channels that are ECG, whatever they look like
    allow_short: bool = False  # a signal file may end early

    def __post_init__(self) -> None:
        if self.fs is not None:
            require_positive("the sampling rate", float(self.fs))
        if self.gain is not None:
            require_positive("the gain", float(self.gain))
        require(self.unit is None or millivolts_per(self.unit), f"unknown unit {self.unit!r}: choose from V, mV, uV")
        require(self.unit is None or self.gain is None, "give a unit or a gain, not both: a gain is in counts a mV")

    @property
    def millivolts(self) -> float | None:
        """What one of the file's numbers is worth, if the user says."""
        if self.gain is not None:
            return 1 / self.gain
        return None if self.unit is None else millivolts_per(self.unit)
