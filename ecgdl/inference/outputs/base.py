"""What every kind of answer must say of itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from torch import Tensor

from ecgdl.data.database import Database, Segment
from ecgdl.inference.blueprint import Blueprint
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.records.annotations import Span
from ecgdl.transforms.base import Batch

Row = list[Any]


def cells(values: Iterable[float], digits: int = 6) -> Row:
    """Rounds numbers for a table. NaN becomes an empty cell."""
    return ["" if math.isnan(value) else round(float(value), digits) for value in values]


class Mark(NamedTuple):
    """An entry of a WFDB annotation file."""

    time_s: float
    symbol: str
    note: str = ""
    subtype: int = 0


@dataclass(frozen=True)
class Summary:
    """What the page on a recording says of a result.

    Args:
        counts: How many of each class were found.
        total: What the counts are shares of.
        unit: What is counted, such as `beats`.
        measurements: Further numbers, by their titles.
        shares: Further fractions, by their titles.
        remark: What a reader must know of the episodes.
    """

    counts: dict[str, int] = field(default_factory=dict)
    total: int = 0
    unit: str = "windows"
    measurements: dict[str, float] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)
    remark: str = ""


@dataclass(frozen=True)
class RecordingScores:
    """Metrics of whole recordings, and how a report lays them out.

    Args:
        title: Of the report's section.
        text: What the metrics mean.
        metrics: They go to metrics.json.
        header: The first row of the table.
        rows: For each row's title, the names of the metrics in its cells.
        counts: A second table, with its header.
        notes: What a reader must know, such as which recordings got no answer.
    """

    title: str
    text: str
    metrics: dict[str, float]
    header: list[str]
    rows: dict[str, list[str]]
    counts: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Result(ABC):
    """What a model gives for one recording.

    Attributes:
        classes: The names of the model's outputs.
        leads: The recording's leads that were used.
        refused: What the quality screen has refused, each with its reason.
        span_s: The stretch of the recording that was looked at.
    """

    classes: list[str]
    leads: list[str]
    refused: list[Span]
    span_s: tuple[float, float]

    @property
    @abstractmethod
    def predicted(self) -> Any:
        """The answer for the whole recording."""

    @property
    def episodes(self) -> list[Span]:
        """The start, end and class of each episode. Only models of beats or of episodes have any."""
        return []

    def stretches(self, first_s: float, last_s: float) -> list[Span]:
        """The stretches with a class that reach between these times. A plot shades them."""
        return []

    def classified_beats(self) -> tuple[np.ndarray, np.ndarray]:
        """The time in seconds and the class number of each beat that has a class."""
        return np.empty(0), np.empty(0, int)

    def typical_times_s(self) -> dict[str, float]:
        """For each class that was found, where to see an example of median confidence."""
        return {}


ResultKind = TypeVar("ResultKind", bound=Result)


class AppliedModel(Protocol):
    """What an output may use of its `Predictor`."""

    n_leads: int
    thresholds: dict[str, float]

    def __call__(self, batch: Batch) -> Tensor: ...

    def outputs_by_window(self, windows: WindowedRecord) -> tuple[np.ndarray, list[str]]: ...


class Output(ABC, Generic[ResultKind]):
    """A kind of answer: how a network's last layer is read, and what is made of it for a recording.

    Args:
        blueprint: The description of the model.

    Attributes:
        gives_probabilities: Its values are probabilities of classes, and not numbers in some unit.
        annotation_suffix: The ending of its WFDB annotation files; None if it has no `marks`.
    """

    gives_probabilities: ClassVar[bool] = False
    annotation_suffix: ClassVar[str | None] = None

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self.classes = blueprint.classes

    # From the network's last layer to values

    @property
    def names(self) -> list[str]:
        """A name for each of the network's outputs. The classes or targets come first."""
        return self.classes

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the network's outputs for one window."""
        return (len(self.names),)

    @property
    def classes_compete(self) -> bool:
        """Whether the evidence for one output counts against the others."""
        return False

    def stored_tensors(self) -> dict[str, Tensor]:
        """The starting values of tensors that are saved with the model. Each becomes an attribute of the predictor."""
        return {}

    @abstractmethod
    def activate(self, logits: Tensor, predictor: Any) -> Tensor:
        """Turns `[batch, *shape]` from the network into probabilities or values."""

    # One recording

    @abstractmethod
    def result(self, predictor: AppliedModel, windows: WindowedRecord) -> ResultKind:
        """Applies the model to a recording. `predict` returns this."""

    @abstractmethod
    def file_columns(self, flagged: bool = False) -> list[str]:
        """The columns of `ecgdl predict`. `flagged` asks for the classes that reach the operating point."""

    @abstractmethod
    def file_row(self, result: ResultKind, flagged: bool = False) -> Row:
        """A cell for each of `file_columns`."""

    def window_columns(self, flagged: bool = False) -> list[str]:
        """The columns of `ecgdl predict --windows`."""
        return self.file_columns(flagged)

    def window_rows(self, result: ResultKind, flagged: bool = False) -> Iterator[Row]:
        """A row of `window_columns` for each window, beat or interval."""
        yield self.file_row(result, flagged)

    @property
    def has_episodes(self) -> bool:
        """Whether `ecgdl predict --episodes` applies."""
        return False

    def marks(self, result: ResultKind) -> list[Mark]:
        """The result as WFDB annotations."""
        return []

    def summary(self, result: ResultKind) -> Summary:
        """The counts and measurements for the page on a recording."""
        return Summary()

    def beat_times_s(self, result: ResultKind) -> np.ndarray | None:
        """The beats that the heart rate is taken from; None leaves them to the detector."""
        return None

    # Labelled data

    def match_labels(
        self, database: Database, mapping: Mapping[str, Any], targets: Callable[[Database], Database]
    ) -> tuple[Database, list[list[int]] | None]:
        """Puts the labels of another database in the model's terms.

        Args:
            database: The data to score the model on.
            mapping: The user's class, or classes, for each label whose name differs.
            targets: Reads the labels as the task does.

        Returns:
            The database, and for each of its classes the model's outputs that stand for it; None if they are the same.
        """
        return targets(database), None

    def of_groups(self, values: np.ndarray, columns: list[list[int]] | None) -> np.ndarray:
        """Turns the model's values into those for the classes of the data, by the `columns` of `match_labels`."""
        return values

    def score_recordings(
        self, predictor: Any, segments: list[Segment], leads: str | list[str], seed: int
    ) -> list[RecordingScores]:
        """Scores the model as it is used: on whole recordings, with its detector and its quality screen.

        Args:
            predictor: The model.
            segments: The labelled recordings.
            leads: The leads to use, as in `data.leads`.
            seed: For the intervals.
        """
        return []
