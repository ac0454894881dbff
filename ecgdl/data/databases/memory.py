"""Examples that are already in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgdl.data.database import Database, Segment
from ecgdl.errors import EcgdlError, first_line, require, require_positive
from ecgdl.files import JOIN
from ecgdl.records.record import MAX_LEADS, Record, unnamed_leads

_LARGEST_MV = 50


@dataclass(frozen=True)
class _Targets:
    """Each example's label, and the classes. With neither flag set, the task says what the labels are."""

    labels: list[Any]
    classes: list[str]
    multilabel: bool = False
    numeric: bool = False
    unknown: list[tuple[str, ...]] = field(default_factory=list)  # of each example, if the labels are rows of 0 and 1


def from_arrays(
    signals: ArrayLike,
    labels: ArrayLike,
    fs: float,
    subjects: ArrayLike | None = None,
    *,
    leads: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    parts: ArrayLike | None = None,
    attributes: Mapping[str, ArrayLike] | None = None,
) -> Database:
    """A database of examples that are already in memory.

    The model sees each example whole, with all its leads and at its own rate, unless `data.window_s`, `data.leads` or
    `data.fs` say otherwise.

    Args:
        signals: `[examples, leads, samples]`, in mV; `[examples, samples]` for one lead.
        labels: A class for each example, or numbers for regression. Several labels to an example are a list, a text
            like `AF|MI`, or a row of 0 and 1 with NaN for unknown. Several regression targets are a row of numbers.
        fs: The sampling rate in Hz.
        subjects: Who each example is from. Without it a person may land on both sides of a split.
        leads: The leads' names. With them, `predict` finds the right leads in a file.
        classes: The names of the columns of `labels`, of the class numbers 0, 1, 2…, or of a regression's target.
        parts: train, val or test for each example, to prescribe the split.
        attributes: Values for each example for `report.by`, `split.by` and `data.covariates`, as in
            `{"age": ages}`.

    Returns:
        The data, for `ecgdl.train(data=...)` or `ecgdl.evaluate(data=...)`.

    Example:
        >>> data = ecgdl.data.from_arrays(signals, rates, fs=128, subjects=patients)
        >>> ecgdl.train("task=regression", "model=resnet1d", data=data).metrics["mae"]
    """
    fs = float(fs)
    require_positive("fs", fs)
    examples = _checked_signals(signals)
    count, n_leads, n_samples = examples.shape
    lead_names = [] if leads is None else [str(name) for name in leads]
    require(leads is None or len(lead_names) == n_leads, f"there are {n_leads} lead(s), and not as many names in leads")
    names = [f"example{i}" for i in range(count)]
    who = names if subjects is None else [_text(subject) for subject in _column("subjects", subjects, count)]
    where = [""] * count if parts is None else _column("parts", parts, count)
    require(parts is None or set(where) <= {"train", "val", "test"}, "each of parts must be train, val or test")
    columns = {name: _column(name, values, count) for name, values in (attributes or {}).items()}
    class_names = [] if classes is None else [str(name) for name in classes]
    targets = _targets(_column("labels", labels, count), class_names)

    segments = []
    for i, signal in enumerate(examples):
        segment = Segment(
            subject=who[i],
            record=names[i],
            label=targets.labels[i],
            source=partial(Record, signal, fs, lead_names, names[i]),
            part=where[i],
            attributes={name: values[i] for name, values in columns.items()},
            unknown=targets.unknown[i] if targets.unknown else (),
        )
        segments.append(segment)
    nameless_leads = "first" if n_leads == 1 else unnamed_leads(n_leads)
    return Database(
        name="arrays",
        classes=targets.classes,
        segments=segments,
        notes=_notes(examples, has_subjects=subjects is not None),
        public=False,
        multilabel=targets.multilabel,
        binding_parts=parts is not None,
        numeric=targets.numeric,
        window_defaults={"fs": fs, "window_s": n_samples / fs, "leads": lead_names or nameless_leads},
    )


def _checked_signals(signals: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(signals)
    except (ValueError, TypeError, RuntimeError) as error:
        raise EcgdlError(f"signals are not one array ({first_line(error)}): pad shorter ones with NaN") from error
    require(array.dtype.kind in "fiu", f"signals hold values of type {array.dtype}, not real numbers")
    if array.ndim == 2:
        array = array[:, None]
    require(array.ndim == 3 and array.size, f"signals must be [examples, leads, samples], not of shape {array.shape}")
    require(
        array.shape[1] <= min(array.shape[2], MAX_LEADS),
        f"signals of shape {array.shape} are not [examples, leads, samples]: pass signals.swapaxes(1, 2)",
    )
    return array


def _column(name: str, values: Any, count: int) -> list[Any]:
    """An argument that has a value for each example, as a list of plain values."""
    require(hasattr(values, "__len__") and not isinstance(values, str), f"{name} must have a value for each example")
    listed = np.asarray(values).tolist() if hasattr(values, "shape") else list(values)
    require(len(listed) == count, f"there are {count} signals, and {len(listed)} {name}: give one for each")
    return [value.tolist() if hasattr(value, "tolist") else value for value in listed]


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _targets(labels: list[Any], names: list[str]) -> _Targets:
    """Reads labels of any of the forms that `from_arrays` takes. `names` are its `classes`."""
    if not all(isinstance(label, list | tuple | set) for label in labels):
        return _single_targets(labels, names)
    if all(isinstance(part, str) for label in labels for part in label):
        joined = [JOIN.join(sorted(label)) for label in labels]
        found = sorted({part for label in labels for part in label})
        return _Targets(joined, names or found, multilabel=True)
    require(len({len(label) for label in labels}) == 1, "rows of numbers in labels must all have one length")
    rows = np.array(labels, float)
    if rows.shape[1] == 1:
        return _single_targets(rows[:, 0].tolist(), names)
    columns = names or [f"label{k}" for k in range(rows.shape[1])]
    require(len(columns) == rows.shape[1], f"labels have {rows.shape[1]} columns, and classes names {len(columns)}")
    if np.isin(rows[~np.isnan(rows)], (0, 1)).all():
        present = [tuple(compress(columns, row > 0)) for row in rows]
        unknown = [tuple(compress(columns, np.isnan(row))) for row in rows]
        return _Targets(present, columns, multilabel=True, unknown=unknown)
    return _Targets([tuple(row) for row in rows.tolist()], columns, numeric=True)


def _single_targets(labels: list[Any], names: list[str]) -> _Targets:
    missing = [i for i, label in enumerate(labels) if label is None or label != label]
    require(not missing, f"{len(missing)} label(s) are missing, the first at index {missing[:1]}: leave those out")
    are_numbers = all(isinstance(label, int | float) for label in labels)
    if names and are_numbers and len(names) == 1:
        return _Targets(labels, names, numeric=True)
    if names and are_numbers:
        require(set(labels) <= set(range(len(names))), f"with {len(names)} classes, labels run from 0 to below that")
        return _Targets([names[int(label)] for label in labels], names)
    texts = [_text(label) for label in labels]
    ordered = map(_text, sorted(set(labels))) if are_numbers else sorted(set(texts))
    return _Targets(texts, names or list(ordered))


def _notes(examples: np.ndarray, has_subjects: bool) -> list[str]:
    notes = []
    if not has_subjects:
        notes.append("No subjects were given: each example counts as another person, which can flatter the result.")
    sample = np.nan_to_num(examples[:: 1 + len(examples) // 100].astype(float))
    if (span := np.median(np.ptp(sample, axis=2))) > _LARGEST_MV:
        notes.append(f"The signals span {span:.0f}, which is no ECG in mV. Files are read in mV, so convert them.")
    return notes
