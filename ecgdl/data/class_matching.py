"""Puts the labels of a database in the terms of a model that was trained on another."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ecgdl.data.database import Database, Segment
from ecgdl.data.spans import UNKNOWN
from ecgdl.errors import require, some
from ecgdl.files import JOIN

Group = tuple[str, ...]  # the model's classes that a label stands for, in the model's order
LabelMap = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True)
class Matched:
    """A database in a model's terms.

    Args:
        database: Each of its classes is one of the model's, or a group of them under the name of the label.
        columns: For each of those classes, the model's outputs that it stands for.
    """

    database: Database
    columns: list[list[int]]


def match_labels(database: Database, classes: list[str], multilabel: bool, mapping: LabelMap) -> Matched:
    """Pairs each label with a class of the model, or with a group of them. The notes say what is left out.

    A label goes by `mapping`, else by its name, else by its name in any case, else by the database's `class_groups`.

    Args:
        database: The data to be scored.
        classes: The model's classes.
        multilabel: The model gives several classes at once. Only those that the database labels then remain.
        mapping: For a label, its class; or a group, as `A|B` or as a list.
    """
    labels = _labels_of(database, classes)
    groups = _groups(labels, classes, mapping, database.class_groups if multilabel else {})
    if any(len(group) > 1 for group in groups.values()):
        is_in_parts = any(segment.beats or segment.spans for segment in database.segments)
        require(not is_in_parts, "beats and intervals are scored class by class: give each label one class in --map")
    if not multilabel:
        groups = _exclusive(groups, classes)
    names = _group_names(groups, classes)
    translation = {label: names[group] for label, group in groups.items()}

    left_out = Counter[str]()
    segments = translated(database.segments, translation, multilabel, left_out)

    unlabelled = set(classes) - {name for group in names for name in group}
    scored = dict(names)
    if not multilabel:
        scored |= {(name,): name for name in unlabelled}
    columns = {name: [classes.index(member) for member in group] for group, name in scored.items()}
    kept = sorted(columns, key=columns.__getitem__)
    ignored = set(labels) - set(groups) if multilabel else set()
    notes = database.notes + _group_notes(names, multilabel) + _loss_notes(left_out, ignored, unlabelled, multilabel)
    matched = replace(database, classes=kept, segments=segments, notes=notes, multilabel=multilabel)
    return Matched(matched, [columns[name] for name in kept])


def _labels_of(database: Database, classes: list[str]) -> list[str]:
    """The single labels of the database, and those joined ones that are a class of the model as they stand."""
    names = [str(name) for name in database.classes]
    parts = [part for name in names for part in name.split(JOIN)]
    whole = [name for name in names if name in classes]
    return [label for label in dict.fromkeys(parts + whole) if label]


def _mapped_group(label: str, value: str | Sequence[str], labels: list[str], classes: list[str]) -> Group:
    if isinstance(value, list | tuple):
        members = [str(name) for name in value]
    elif str(value) in classes:  # a class's name may hold the mark that joins them
        members = [str(value)]
    else:
        members = [name.strip() for name in str(value).split(JOIN)]
    flag = f"--map {label}={JOIN.join(members)}"
    require(label in labels, f"{flag}: the data has no label {label!r}, but {some(labels, 20)}")
    for name in members or [""]:
        require(name in classes, f"{flag}: the model has no class {name!r}, but {some(classes, 20)}")
    return tuple(name for name in classes if name in members)


def _groups(
    labels: list[str], classes: list[str], mapping: LabelMap, usual: Mapping[str, Sequence[str]]
) -> dict[str, Group]:
    """The model's classes for each label that has any."""
    by_folded_name = {name.casefold(): name for name in classes}
    groups: dict[str, Group] = {}
    for label in labels:
        if label in classes:
            groups[label] = (label,)
        elif label.casefold() in by_folded_name:
            groups[label] = (by_folded_name[label.casefold()],)
        elif members := tuple(name for name in classes if name in usual.get(label, ())):
            groups[label] = members
    for label, value in mapping.items():
        groups[label] = _mapped_group(label, value, labels, classes)
    require(
        groups,
        f"no label of the data ({some(labels, 8)}) is a class of the model ({some(classes, 8)}): "
        "pair them with --map LABEL=CLASS",
    )
    return groups


def _exclusive(groups: dict[str, Group], classes: list[str]) -> dict[str, Group]:
    """For a model that gives one class: a group takes the place of its members, also for their labels."""
    group_of: dict[str, Group] = {name: (name,) for name in classes}
    for group in groups.values():
        if len(group) > 1:
            group_of |= dict.fromkeys(group, group)
    for label, group in groups.items():
        shared = [name for name in group if len(group) > 1 and group_of[name] != group]
        require(
            not shared,
            f"--map {label}={JOIN.join(group)}: another group has {some(shared)} too, and the model gives one class "
            "at a time: put each class in one group",
        )
    largest_first = sorted(groups, key=lambda label: -len(groups[label]))  # a group is named after its first label
    return {label: group_of[groups[label][0]] for label in largest_first}


def _group_names(groups: dict[str, Group], classes: list[str]) -> dict[Group, str]:
    """One class keeps its name. A group takes that of its first label, unless another class goes by it."""
    names: dict[Group, str] = {}
    for label, group in groups.items():
        if len(group) == 1:
            names[group] = group[0]
        else:
            is_taken = label in classes and (label not in group or (label,) in groups.values())
            names.setdefault(group, "+".join(group) if is_taken else label)
    return names


def translated(
    segments: Sequence[Segment], translation: dict[str, str], multilabel: bool, left_out: Counter[str]
) -> list[Segment]:
    """The segments with other names for their labels. Unless `multilabel`, those without one class are left out.

    Args:
        segments: With labels of any kind but numbers.
        translation: The class for each label that has one.
        multilabel: A segment may have any number of classes.
        left_out: What is lost is counted in it.
    """
    found = (_translated(segment, translation, multilabel, left_out) for segment in segments)
    return [segment for segment in found if segment is not None]


def _translated(
    segment: Segment, translation: dict[str, str], multilabel: bool, left_out: Counter[str]
) -> Segment | None:
    if segment.beats:
        left_out.update(label for _, label in segment.beats if label not in translation)
        beats = tuple((time, translation.get(label, "")) for time, label in segment.beats)
        return replace(segment, beats=beats)
    if segment.spans:
        left_out.update(label for *_, label in segment.spans if label not in translation and label != UNKNOWN)
        spans = tuple((start, end, translation.get(label, UNKNOWN)) for start, end, label in segment.spans)
        return replace(segment, spans=spans)

    labels = [segment.label] if segment.label in translation else [str(label) for label in segment.labels]
    names = tuple(dict.fromkeys(translation[label] for label in labels if label in translation))
    if multilabel:
        doubtful = (translation[label] for label in segment.unknown if label in translation)
        unknown = tuple(name for name in dict.fromkeys(doubtful) if name not in names)
        return replace(segment, label=names, unknown=unknown)
    if len(names) == 1:
        return replace(segment, label=names[0])
    if names:
        left_out["several of its classes"] += 1
    else:
        left_out[labels[0] if len(labels) == 1 else "other labels"] += 1
    return None


def _group_notes(names: dict[Group, str], multilabel: bool) -> list[str]:
    pairs = [f"{name}={JOIN.join(group)}" for group, name in names.items() if len(group) > 1]
    if not pairs:
        return []
    score = "highest" if multilabel else "summed"
    return [f"Scored by the {score} probability of a group of the model's classes: {some(pairs, 12)}."]


def _loss_notes(left_out: Counter[str], ignored: set[str], unlabelled: set[str], multilabel: bool) -> list[str]:
    notes = []
    if left_out:
        counts = some((f"{label} ({count})" for label, count in left_out.items()), 12)
        notes.append(f"Left out, as the model has no one class for them: {counts}. --map LABEL=CLASS gives one.")
    if ignored:
        notes.append(f"Ignored labels that the model does not know: {some(ignored, 12)}. --map LABEL=CLASS pairs one.")
    if unlabelled:
        fate = "they are not scored" if multilabel else "predicting one counts as an error"
        notes.append(f"The data has no label for the model's class(es) {some(unlabelled, 12)}: {fate}.")
    return notes
