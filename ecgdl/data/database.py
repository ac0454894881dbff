"""What a database module gives the pipeline: labelled stretches of recordings, each with its subject."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.files import JOIN
from ecgdl.records.annotations import Span
from ecgdl.records.reader import open_recording, read_with
from ecgdl.records.record import Record, RecordStream
from ecgdl.specs import locate

# What a table may call the parts.
PART_NAMES = {"train": "train", "training": "train", "val": "val", "valid": "val", "validation": "val", "test": "test"}


@dataclass(frozen=True)
class Origin:
    """One of the sources of combined data.

    Args:
        name: The source's. It stands before its subjects and records, as in `oslo/17`.
        known_as: The names of data in which its subjects' own ids mean the same people.
        public: It may be present in part.
        weight: How many times as often its examples are drawn in training.
    """

    name: str
    known_as: tuple[str, ...]
    public: bool
    weight: float


@dataclass(frozen=True)
class Segment:
    """A labelled stretch of one recording. Times count from the start of the source.

    Args:
        subject: Who it is from. A split never divides a subject.
        record: Its name in splits.csv and predictions.csv.
        label: A class; several as a tuple or joined by `|`; or numbers for regression.
        source: A file, or a function that makes the `Record`.
        fs: The rate in Hz, for a file that states none.
        unit: V, mV or uV, for a file that states none.
        start_s: Where the stretch starts.
        end_s: Where it ends; None for the end of the recording.
        offset_s: Where the source starts in the original record, if it is an excerpt.
        channels: Lead numbers from 0, in place of `data.leads`.
        max_windows: At most this many windows are taken.
        beats: The time and label of each annotated beat. A beat of no class counts only for RR intervals.
        population: The repetitions of a simulation are split and fitted apart.
        part: train, val or test, where the database prescribes it.
        attributes: What results can be broken down by, such as age, sex or device.
        gain: In place of `unit`: the counts that make a mV.
        spans: Labelled intervals in place of `label`, each `(start_s, end_s, label)`; a later one covers an earlier.
            Segmentation labels each sample by them. Otherwise a window that lies within one label gets it.
        beats_s: The times of its beats, for a model that takes RR intervals. Without them they are detected. With
            `source=partial(no_signal, ...)` they are all that is known.
        beat_symbols: The WFDB symbol of each of `beats`, in one text. With them an evaluation gives EC57's statistics.
        fibrillation_s: The start and end of each stretch of ventricular flutter or fibrillation, which EC57's beat
            statistics leave out.
        unknown: With several labels, the classes of which it is not known whether they hold. They count neither in
            the loss nor in the metrics.
        origin: In combined data, the source that it is from.
    """

    subject: str
    record: str
    label: Any
    source: Path | Callable[[], Record | RecordStream]
    fs: float | None = None
    unit: str | None = None
    start_s: float = 0.0
    end_s: float | None = None
    offset_s: float = 0.0
    channels: tuple[int, ...] | None = None
    max_windows: int | None = None
    beats: tuple[tuple[float, str], ...] = ()
    population: int = 0
    part: str = ""
    attributes: dict[str, Any] = field(default_factory=dict, compare=False)
    gain: float | None = None
    spans: tuple[Span, ...] = ()
    beats_s: np.ndarray | None = field(default=None, compare=False)
    beat_symbols: str = ""
    fibrillation_s: tuple[tuple[float, float], ...] = ()
    unknown: tuple[str, ...] = ()
    origin: Origin | None = None

    def __post_init__(self) -> None:
        if isinstance(self.source, str):
            object.__setattr__(self, "source", Path(self.source))

    @property
    def labels(self) -> tuple[Any, ...]:
        """The label's parts, however they were given."""
        if isinstance(self.label, str):
            return tuple(part.strip() for part in self.label.split(JOIN) if part.strip())
        return tuple(self.label) if isinstance(self.label, tuple | list) else (self.label,)

    @property
    def own_id(self) -> str:
        """The subject as their own database calls them."""
        return str(self.subject).removeprefix(f"{self.origin.name}/" if self.origin else "")

    def open(self, allow_short: bool = False, leads: Sequence[str] = ()) -> RecordStream:
        """Opens the whole source, not only the labelled stretch.

        Args:
            allow_short: A file that ends before its header says is used as far as it goes.
            leads: Names of channels that are to be taken for ECG leads.
        """
        if self.origin and self.origin.public:
            allow_short = True
        source = self.source if isinstance(self.source, Path) else self.source()
        return open_recording(source, fs=self.fs, unit=self.unit, allow_short=allow_short, gain=self.gain, leads=leads)


def each_lead(segment: Segment, count: int = 2) -> list[Segment]:
    """A segment for each of the recording's first leads."""
    return [replace(segment, channels=(lead,)) for lead in range(count)]


def file_source(reader: str | None, path: Path) -> Path | Callable[[], Record]:
    """A segment's source for a file: its path, or the function that `data.reader` names with that path."""
    return partial(read_with, locate(reader), path) if reader else path


@dataclass(frozen=True)
class Database:
    """Labelled recordings, as a function named by a `data` option returns them.

    Args:
        name: For messages.
        classes: The classes in the order of the model's outputs; for regression, the names of the targets.
        segments: The labelled stretches.
        notes: Printed before training, and shown in the report.
        identity: Anything else that decides what sources that are functions return. It is part of the cache's key,
            as are those functions' code and arguments.
        public: A public database may be present in part. If False, a truncated file is an error.
        multilabel: Each label is a tuple of classes.
        binding_parts: The default split keeps to the segments' parts.
        faults: Rows that cannot be used. They are reported together with the files that cannot be read.
        numeric: Each label is a number, or a tuple with one for each target.
        f1_means: Further metrics, each the mean F1 of some classes.
        window_defaults: Values for `data.fs`, `data.window_s` and the like, where the configuration has null.
        per_sample: Each sample has a label, from the segments' `spans`. The first class is the background.
        class_groups: For a class, the names under which a multi-label model of other data may know it. A model that
            lacks the class itself is scored by the highest probability among those.
    """

    name: str
    classes: list[str]
    segments: list[Segment]
    notes: list[str] = field(default_factory=list)
    identity: object = None
    public: bool = True
    multilabel: bool = False
    binding_parts: bool = False
    faults: list[str] = field(default_factory=list)
    numeric: bool = False
    f1_means: dict[str, list[str]] = field(default_factory=dict)
    window_defaults: dict[str, Any] = field(default_factory=dict)
    per_sample: bool = False
    class_groups: dict[str, list[str]] = field(default_factory=dict)
