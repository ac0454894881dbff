"""An ECG in memory (`Record`), or still in its file (`RecordStream`)."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecgdl.aliases import old_names
from ecgdl.errors import EcgdlError, require
from ecgdl.records.whole import Whole

MAX_DAYS = 31
MAX_FS = 100_000
MAX_LEADS = 512
MAX_SAMPLES = 3_000_000_000  # a lead; 31 days at 1000 Hz fit
MAX_VALUES_IN_MEMORY = 1_000_000_000


@dataclass(frozen=True)
class Digital:
    """How a lead was stored: integer = mV × gain + baseline, from a converter of `bits` bits."""

    gain: float
    baseline: float
    bits: int


def check_size(fs: float, n_leads: int, n_samples: int) -> None:
    """Refuses what a header claims before anything is allocated for it."""
    require(0 < fs <= MAX_FS, f"a sampling rate of {fs:g} Hz is outside 0 to {MAX_FS} Hz: check the file or --fs")
    require(n_samples > 0 and n_leads > 0, "it holds no samples")
    require(n_leads <= MAX_LEADS, f"{n_leads} leads are over the limit of {MAX_LEADS}: is the table transposed?")
    require(
        n_samples <= min(MAX_SAMPLES, MAX_DAYS * 86400 * fs),
        f"{n_samples} samples at {fs:g} Hz are over the size limit ({MAX_DAYS} days, {MAX_SAMPLES:,} samples a lead): "
        "check the header, or split the recording",
    )


@dataclass
class Record:
    """An ECG in memory.

    Args:
        signal: `[leads, samples]` in mV, with NaN where a sample is missing.
        fs: The sampling rate in Hz.
        leads: Their names; by default lead1, lead2…
        name: For messages and pictures.
        digital: How each lead was stored, if it came from a converter's integers.
    """

    signal: np.ndarray
    fs: float
    leads: list[str] = field(default_factory=list)
    name: str = "record"
    digital: list[Digital] | None = None

    def __post_init__(self) -> None:
        self.signal = np.atleast_2d(np.asarray(self.signal, dtype=np.float64))
        require(self.signal.ndim == 2, f"a signal is leads × samples, not of shape {self.signal.shape}")
        check_size(self.fs, *self.signal.shape)
        self.leads = list(self.leads) or unnamed_leads(len(self.signal))
        require(len(self.leads) == len(self.signal), f"{len(self.leads)} names for {len(self.signal)} leads")

    @property
    def duration_s(self) -> float:
        """The length of the recording in seconds."""
        return self.signal.shape[1] / self.fs

    def stream(self) -> "RecordStream":
        """The same samples behind the interface of an opened file. Nothing is copied."""
        signal = self.signal
        return RecordStream(
            name=self.name,
            fs=self.fs,
            leads=self.leads,
            n_samples=signal.shape[1],
            read=lambda start, stop: signal[:, start:stop],
            digital=self.digital,
        )


@dataclass(frozen=True)
class RecordStream:
    """An opened file. `read(start, stop)` gives those samples of every lead, as in `Record.signal`."""

    name: str
    fs: float
    leads: list[str]
    n_samples: int
    read: Callable[[int, int], np.ndarray]
    digital: list[Digital] | None = None
    other_channels: tuple[str, ...] = ()
    format: str = ""  # what it was recognised as
    stated_units: tuple[str, ...] = ()  # in the file, of each lead
    is_doubtful: bool = False  # neither names nor signals told which channels are ECG
    has_signal: bool = True  # see no_signal
    whole: Callable[[], Whole] = Whole
    start_time_s: float | None = None  # of the first sample, after midnight, if the file has it

    def __post_init__(self) -> None:
        check_size(self.fs, len(self.leads), self.n_samples)
        object.__setattr__(self, "fs", float(self.fs))

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs

    def load(self) -> Record:
        """Reads all of it into memory."""
        if self.n_samples * len(self.leads) > MAX_VALUES_IN_MEMORY:
            raise EcgdlError(
                f"{self.name}: over the limit of {MAX_VALUES_IN_MEMORY:,} values in memory: "
                "read it in parts with ecgdl.records.reader.open_recording"
            )
        signal = self.read(0, self.n_samples)
        return Record(signal, self.fs, leads=self.leads, name=self.name, digital=self.digital)


def no_signal(name: str, duration_s: float) -> RecordStream:
    """Makes a stand-in for a recording of which only the times of the beats are known.

    Args:
        name: The recording's name, for messages.
        duration_s: Its length in seconds.

    Returns:
        A stream with one lead of zeros, whose `has_signal` is false.
    """
    fs = 100
    return RecordStream(
        name=name,
        fs=fs,
        leads=["none"],
        n_samples=round(duration_s * fs),
        read=lambda start, stop: np.zeros((1, stop - start)),
        has_signal=False,
    )


def are_unnamed(leads: list[str]) -> bool:
    return all(re.fullmatch(r"lead\d+", lead) for lead in leads)


def unnamed_leads(count: int) -> list[str]:
    return [f"lead{i + 1}" for i in range(count)]


__getattr__ = old_names(__name__)
