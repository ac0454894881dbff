"""Several databases as one, such as the hospitals of a study."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ecgdl.data.attributes import SOURCE, as_text
from ecgdl.data.class_matching import translated
from ecgdl.data.database import Database, Origin, Segment
from ecgdl.errors import require, require_positive, some
from ecgdl.files import JOIN
from ecgdl.records.leads import lead_index

Translation = dict[str, str]  # the class for each of a source's labels that has one


def combine(
    sources: Mapping[str, Database],
    classes: Sequence[str] | None = None,
    map: Mapping[str, Any] | None = None,
    weights: Mapping[str, float] | None = None,
    empty_labels: bool = False,
    unlabelled: bool = False,
) -> Database:
    """Joins databases. Each segment gets the attribute `source`, and its subject the source's name, as in `oslo/17`.

    Labels meet by name, in any case. With several labels to an example, a class that a source never labels is unknown
    in all of its examples.

    Args:
        sources: The databases, by name.
        classes: Those to keep, in the order of the model's outputs; by default all.
        map: The class for a label whose name differs, or None to drop the label. Under a source's name, the same for
            that source alone: `{"AF": "AFIB", "ptbdb": {"infarction": "MI"}}`.
        weights: By a source's name, how many times as often its examples are drawn in training; by default 1.
        empty_labels: An example may have several labels or none, even if no source says so.
        unlabelled: No labels are needed.

    Returns:
        The data, for `ecgdl.train(data=...)` or `ecgdl.evaluate(data=...)`.

    Example:
        >>> data = ecgdl.data.combine({"oslo": oslo, "bergen": bergen}, map={"AF": "AFIB"})
        >>> ecgdl.train("split=site", "model=resnet1d", data=data).metrics["by_source_oslo_auroc"]
    """
    _check_sources(sources)
    origins = _origins(sources, weights or {})
    first = next(iter(sources.values()))
    joined = Database(
        name="+".join(sources),
        classes=[],
        segments=[],
        notes=_own_notes(sources) + _part_notes(sources),
        identity=[source.identity for source in sources.values()],
        public=False,
        binding_parts=all(source.binding_parts for source in sources.values()),
        faults=[fault for source in sources.values() for fault in source.faults],
        f1_means={name: group for source in sources.values() for name, group in source.f1_means.items()},
        window_defaults=_common_windows([source.window_defaults for source in sources.values()]),
        per_sample=first.per_sample,
        class_groups={name: group for source in sources.values() for name, group in source.class_groups.items()},
    )
    segments = {name: source.segments for name, source in sources.items()}
    is_numeric = any(source.numeric for source in sources.values())
    if is_numeric and not unlabelled:
        require(not (classes or map), "data.classes and data.map are for classes, and these labels are numbers")
        joined = replace(joined, classes=_common_targets(sources), numeric=True)
    elif not unlabelled:
        multilabel = empty_labels or any(source.multilabel for source in sources.values())
        translations = _translations(sources, map or {}, multilabel)
        kept = _kept_classes(translations, classes)
        segments, notes = _relabelled(sources, translations, kept, multilabel)
        joined = replace(joined, classes=kept, multilabel=multilabel, notes=joined.notes + notes)

    usual_part = "train" if any(_has_parts(source) for source in sources.values()) else ""
    for name, origin in origins.items():
        joined.segments.extend(_from_source(segment, origin, usual_part) for segment in segments[name])
    return joined


def _check_sources(sources: Mapping[str, Database]) -> None:
    require(isinstance(sources, Mapping) and sources, "name the sources, as in data.sources=[ptbxl,chapman]")
    for name, source in sources.items():
        is_plain = isinstance(name, str) and re.fullmatch(r"[^/\s]+( [^/\s]+)*", name)
        require(is_plain, f"{name!r} cannot name a source: use a text without a slash")
        require(isinstance(source, Database), f"the source {name} must be a Database, not a {type(source).__name__}")
        require(source.segments or source.faults, f"the source {name} has no recordings")
    require(len({name.casefold() for name in sources}) == len(sources), "two sources' names differ only in case")
    by_sample = [name for name, source in sources.items() if source.per_sample]
    require(
        len(by_sample) in (0, len(sources)),
        f"only {some(by_sample)} has a label for each sample: combine sources with one kind of label",
    )


def _origins(sources: Mapping[str, Database], weights: Mapping[str, float]) -> dict[str, Origin]:
    require(isinstance(weights, Mapping), f"data.weights goes by name, as in data.weights={{{next(iter(sources))}:2}}")
    by_name = {str(name): weight for name, weight in weights.items()}
    for name, weight in by_name.items():
        require(name in sources, f"data.weights names {name}, which is none of the sources: {some(sources, 12)}")
        require_positive(f"data.weights.{name}", weight)
    own_names = Counter(source.name for source in sources.values())  # two hospitals may each send a labels.csv
    origins = {}
    for name, source in sources.items():
        known_as = (name, source.name) if own_names[source.name] == 1 and source.name != name else (name,)
        origins[name] = Origin(name, known_as, public=source.public, weight=by_name.get(name, 1.0))
    return origins


def _from_source(segment: Segment, origin: Origin, usual_part: str) -> Segment:
    attributes = {name: value for name, value in segment.attributes.items() if name.casefold() != SOURCE}
    attributes = {name: as_text(name, value) or None for name, value in attributes.items()}
    return replace(
        segment,
        subject=f"{origin.name}/{segment.subject}",
        record=f"{origin.name}/{segment.record}",
        part=segment.part or usual_part,
        attributes=attributes | {SOURCE: origin.name},
        origin=origin,
    )


def _has_parts(source: Database) -> bool:
    return any(segment.part for segment in source.segments)


def _own_notes(sources: Mapping[str, Database]) -> list[str]:
    named = [(name, note) for name, source in sources.items() for note in source.notes]
    return [note if note.startswith((f"{name}:", f"{name} ")) else f"{name}: {note}" for name, note in named]


def _part_notes(sources: Mapping[str, Database]) -> list[str]:
    binding = [name for name, source in sources.items() if source.binding_parts]
    if len(binding) in (0, len(sources)):
        return []
    return [
        f"Only {some(binding)} has a split column. split=official keeps to it, and trains on all of a source that "
        "prescribes no parts; any other split overrules it."
    ]


def _common_leads(wanted: list[Any]) -> str | list[str]:
    """From each source's `data.leads`: those that all name, else a rule that finds them in the files."""
    lists = [leads for leads in wanted if isinstance(leads, list)]
    if len(lists) == len(wanted):
        return [name for name in lists[0] if all(lead_index(leads, name) is not None for leads in lists)] or "auto"
    if all(leads == "all" or isinstance(leads, list) for leads in wanted):
        return "all"
    return "first" if all(leads == "first" for leads in wanted) else "auto"


def _common_windows(defaults: list[dict[str, Any]]) -> dict[str, Any]:
    """What every source can fill: the lowest rate, the shortest window and the shared leads."""
    common: dict[str, Any] = {"leads": _common_leads([own.get("leads") for own in defaults])}
    for name in "fs", "window_s", "min_s":
        if values := [own[name] for own in defaults if own.get(name)]:
            common[name] = min(values)
    if all(own.get("before_s") for own in defaults):
        common["before_s"] = min(own["before_s"] for own in defaults)
    if intervals := max(own.get("intervals") or 0 for own in defaults):
        common["intervals"] = intervals
    return common


def _common_targets(sources: Mapping[str, Database]) -> list[str]:
    """The names of a regression's targets. A source that does not say that its labels are numbers has none."""
    named = {name: source.classes for name, source in sources.items() if source.numeric or source.multilabel}
    targets = next(source.classes for source in sources.values() if source.numeric)
    for name, own in named.items():
        is_same = sources[name].numeric and [str(t).casefold() for t in own] == [str(t).casefold() for t in targets]
        require(
            is_same, f"a source has the targets {', '.join(targets)}, and {name} has {some(own)}: give all the same"
        )
    return targets


def _labels_of(source: Database, multilabel: bool) -> list[str]:
    names = [str(name) for name in source.classes]
    if multilabel and not source.multilabel:
        names = sorted({part.strip() for name in names for part in name.split(JOIN)} - {""})
    return names


def _translations(
    sources: Mapping[str, Database], mapping: Mapping[str, Any], multilabel: bool
) -> dict[str, Translation]:
    """For each source, the class of each label, in the first spelling that any source has for it."""
    require(isinstance(mapping, Mapping), "data.map pairs labels with classes, as in data.map={infarction:MI}")
    for_all = {str(label): name for label, name in mapping.items() if not isinstance(name, Mapping)}
    for_one = {str(source): pairs for source, pairs in mapping.items() if isinstance(pairs, Mapping)}
    labels = {name: _labels_of(source, multilabel) for name, source in sources.items()}
    _check_pairs(for_all, [label for own in labels.values() for label in own], "any source")
    for source, pairs in for_one.items():
        require(source in sources, f"data.map names {source}, which is none of the sources: {some(sources, 12)}")
        _check_pairs(pairs, labels[source], source)

    spellings: dict[str, str] = {}
    translations: dict[str, Translation] = {}
    for source, own in labels.items():
        pairs = {str(label).casefold(): name for label, name in [*for_all.items(), *for_one.get(source, {}).items()]}
        names = {label: pairs.get(label.casefold(), label) for label in own}
        translations[source] = {
            label: spellings.setdefault(str(name).casefold(), str(name))
            for label, name in names.items()
            if name is not None
        }
    return translations


def _check_pairs(pairs: Mapping[Any, Any], labels: list[str], where: str) -> None:
    known = {label.casefold() for label in labels}
    for label, name in pairs.items():
        require(str(label).casefold() in known, f"data.map: {label} is no label of {where}: {some(set(labels), 20)}")
        require(not isinstance(name, list | tuple | Mapping), f"data.map: give {label} one class, or null to drop it")


def _kept_classes(translations: dict[str, Translation], wanted: Sequence[str] | None) -> list[str]:
    found = {name.casefold(): name for translation in translations.values() for name in translation.values()}
    if wanted is None:
        return list(found.values())
    names = [str(name) for name in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    for name in names:
        require(name.casefold() in found, f"no source has the class {name}: choose from {some(found.values(), 40)}")
    return list(dict.fromkeys(found[name.casefold()] for name in names))


def _relabelled(
    sources: Mapping[str, Database], translations: dict[str, Translation], classes: list[str], multilabel: bool
) -> tuple[dict[str, list[Segment]], list[str]]:
    """Each source's segments with these classes, and notes on what it lacks and loses."""
    segments = {}
    notes = []
    kept = set(classes)  # the labels of a regression may be thousands
    for name, source in sources.items():
        translation = {label: known for label, known in translations[name].items() if known in kept}
        require(
            translation,
            f"{name} has none of the classes {some(classes, 12)}, but {some(translations[name], 12)}: pair them, as in "
            "data.map={LABEL:CLASS}",
        )
        left_out = Counter[str]()
        segments[name] = translated(source.segments, translation, multilabel, left_out)
        if left_out:
            counts = some(f"{label} ({count})" for label, count in left_out.items())
            notes.append(f"{name}: left out what has no class here: {counts}.")
        lacking = tuple(sorted(kept - set(translation.values())))
        if lacking and multilabel:
            segments[name] = [replace(segment, unknown=segment.unknown + lacking) for segment in segments[name]]
            notes.append(f"{name} never labels {some(lacking, 8)}: unknown there, and not absent.")
        elif lacking and not all(_is_number(known) for known in classes):
            notes.append(
                f"{name} has no example of {some(lacking, 8)}, so a model can gain by telling the sources apart. "
                "data.map pairs labels whose names differ."
            )
    return segments, notes


def _is_number(label: str) -> bool:
    """Whether a label may be a regression's, which a manifest gives as text."""
    return bool(re.fullmatch(r"[-+\d.,e|]+", label))
