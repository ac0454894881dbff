"""Puts the labels of a database in the terms of a model that was trained on another."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ecgdl.data.database import Database
from ecgdl.data.spans import UNKNOWN
from ecgdl.errors import require, some
from ecgdl.files import JOIN


def _translation(labels: list[str], classes: list[str], mapping: Mapping[str, str]) -> dict[str, str]:
    """By the mapping, else by name, else by name in any case."""
    for label, name in mapping.items():
        require(label in labels, f"--map {label}={name}: the data has no label {label!r}, but {some(labels, 20)}")
        require(name in classes, f"--map {label}={name}: the model has no class {name!r}, but {some(classes, 20)}")
    by_name = {name.casefold(): name for name in classes}
    found = {label: label if label in classes else by_name.get(label.casefold()) for label in labels}
    translation = {label: name for label, name in found.items() if name} | dict(mapping)
    require(
        translation,
        f"no label of the data ({some(labels, 8)}) is a class of the model ({some(classes, 8)}): "
        "pair them with --map LABEL=CLASS",
    )
    return translation


def match_classes(database: Database, classes: list[str], multilabel: bool, mapping: Mapping[str, str]) -> Database:
    """Its notes say what is left out. With `multilabel`, only the classes that the database labels remain."""
    parts = (part for name in database.classes for part in str(name).split(JOIN))
    labels = list(dict.fromkeys([*parts, *(name for name in map(str, database.classes) if name in classes)]))
    translation = _translation([label for label in labels if label], classes, mapping)
    segments, left_out = [], Counter[str]()
    for segment in database.segments:
        if segment.beats:
            left_out.update(label for _, label in segment.beats if label not in translation)
            beats = tuple((time, translation.get(label, "")) for time, label in segment.beats)
            segments.append(replace(segment, beats=beats))
            continue
        if segment.spans:
            left_out.update(label for *_, label in segment.spans if label not in (*translation, UNKNOWN))
            spans = tuple((start, end, translation.get(label, UNKNOWN)) for start, end, label in segment.spans)
            segments.append(replace(segment, spans=spans))
            continue
        own = [segment.label] if segment.label in translation else list(map(str, segment.labels))
        names = tuple(dict.fromkeys(translation[label] for label in own if label in translation))
        if multilabel or len(names) == 1:
            segments.append(replace(segment, label=names if multilabel else names[0]))
        elif names:
            left_out["several of its classes"] += 1
        else:
            left_out[JOIN.join(own) if len(own) == 1 else "other labels"] += 1

    labelled = [name for name in classes if name in translation.values()]
    notes = list(database.notes)
    if left_out:
        counts = some((f"{label} ({count})" for label, count in left_out.items()), 12)
        notes.append(f"Left out, as the model has no one class for them: {counts}. --map LABEL=CLASS gives one.")
    if multilabel and (ignored := set(labels) - set(translation) - {""}):
        notes.append(f"Ignored labels that the model does not know: {some(ignored, 12)}. --map LABEL=CLASS pairs one.")
    if unlabelled := set(classes) - set(labelled):
        fate = "they are not scored" if multilabel else "predicting one counts as an error"
        notes.append(f"The data has no label for the model's class(es) {some(unlabelled, 12)}: {fate}.")
    kept = labelled if multilabel else classes
    return replace(database, classes=kept, segments=segments, notes=notes, multilabel=multilabel)
