"""The leak check: which subjects of some data a model was trained on, by their ids and by their recordings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from ecgdl.data.content import content_ids
from ecgdl.data.database import Database, Segment
from ecgdl.data.examples import Examples
from ecgdl.errors import EcgdlError, require, some
from ecgdl.inference.shipped import SHIPPED, shipped_model, shipped_models
from ecgdl.messages import collected_notes
from ecgdl.progress import track
from ecgdl.runs import trained_on
from ecgdl.runs.trained_on import TrainedOn


def _with_assistants(run: str | Path) -> TrainedOn:
    """Whom a model was trained on; for a shipped one, also those that find its beats and refuse its noise."""
    shipped = shipped_model(run)
    known = trained_on.of_model(run)
    for name in shipped.assistants() if shipped else ():
        known += trained_on.of_model(SHIPPED / name)
    return known


def _by_name(known: TrainedOn, database: str, segments: Iterable[Segment]) -> set[str]:
    ids_in = cache(known.ids_in)
    named = set()
    for segment in segments:
        names = segment.origin.known_as if segment.origin else [database]
        if any(segment.own_id in ids_in(name) for name in names) or known.has_record(str(segment.record)):
            named.add(str(segment.subject))
    return named


def _by_content(known: TrainedOn, contents: dict[str, list[str]]) -> set[str]:
    known_ids = known.content_ids()
    return {subject for subject, ids in contents.items() if not known_ids.isdisjoint(ids)}


def _read_contents(segments: Sequence[Segment], allow_short: bool) -> dict[str, list[str]]:
    """What `Examples.contents` will give. Notes and faults of the files are left to the reading that follows."""
    contents: dict[str, list[str]] = defaultdict(list)
    distinct = {(str(segment.subject), str(segment.record), str(segment.source)): segment for segment in segments}
    with collected_notes():
        for segment in track(distinct.values(), "Looking for training recordings"):
            with suppress(EcgdlError):
                contents[str(segment.subject)] += content_ids(segment.open(allow_short))
    return contents


def _doubts(known: TrainedOn, cleared: set[str], contents: dict[str, list[str]]) -> list[str]:
    """Why the subjects in `cleared`, who matched no one, may have been trained on all the same."""
    if not cleared:
        return []
    notes = []
    if known.unknown:
        notes.append(
            f"It is unknown whom {some(known.unknown)} was trained on, so these subjects may be among them: "
            f"a run folder tells it in {trained_on.FILE} or splits.csv."
        )
    # A shipped cohort whose ids hold in few databases was read in full: a copy of a plain signal gets the last note.
    cohorts = [cohort for cohort in known.cohorts if cohort.ids_hold_in is None]
    by_id_alone = [subject for cohort in cohorts for subject, text in cohort.subjects.items() if not text]
    if by_id_alone:
        notes.append(
            f"The model knows {len(by_id_alone)} of its training subjects by id alone ({some(by_id_alone, 3)}), so it "
            "is unknown whether their recordings are here under other ids."
        )
    without_content = [subject for subject in cleared if not contents.get(subject)]
    if without_content and known.content_ids():
        notes.append(
            f"{len(without_content)} subject(s) have no signal to be known by ({some(without_content, 3)}), so it is "
            "unknown whether the model was trained on them under other ids."
        )
    return notes


def _namesakes(known: TrainedOn, cleared: set[str], segments: Sequence[Segment]) -> list[str]:
    """A note on ids that the sources of combined training data have too, where the data does not name its source."""
    ids = {segment.own_id for segment in segments if not segment.origin and str(segment.subject) in cleared}
    cohorts = [cohort for cohort in known.cohorts if cohort.ids_hold_in and not ids.isdisjoint(cohort.subjects)]
    if cohorts:
        of_shipped = [cohort for name in shipped_models() for cohort in trained_on.of_model(SHIPPED / name).cohorts]
        cohorts = [cohort for cohort in cohorts if cohort not in of_shipped]
    if not cohorts:
        return []
    shared = {subject for cohort in cohorts for subject in cohort.subjects if subject in ids}
    sources = [cohort.database for cohort in cohorts]
    return [
        f"{len(shared)} subject(s) have the id of a training subject of {some(sources)}, and are taken for other "
        f"people. If they are from there, say so: data=combined 'data.sources=[{{name:{sources[0]},path:FILE}}]'."
    ]


def _check(
    known: TrainedOn, examples: Examples, segments: Sequence[Segment], subjects: set[str]
) -> tuple[set[str], str, list[str]]:
    """Returns those of `subjects` who were trained on, how they were recognised, and notes on what is unknown."""
    contents = examples.contents()
    by_name = _by_name(known, examples.name, segments) & subjects
    by_content = _by_content(known, contents) & subjects
    seen = by_name | by_content
    ways = []
    if by_name:
        ways.append("by id")
    if by_content - by_name:
        ways.append("by their recordings")
    cleared = subjects - seen
    return seen, " or ".join(ways), _doubts(known, cleared, contents) + _namesakes(known, cleared, segments)


def unseen_part(run: str | Path, database: Database) -> Database:
    """The database without the subjects that the model was trained on. `evaluation_notes` tells what stays in doubt."""
    known = _with_assistants(run)
    require(
        known.cohorts or known.public_parts,
        f"it is unknown whom {run} was trained on, as it has no readable {trained_on.FILE} or splits.csv: "
        "give the whole run folder, or leave out --part",
    )
    seen = _by_name(known, database.name, database.segments)
    if known.content_ids():
        others = [segment for segment in database.segments if str(segment.subject) not in seen]
        seen |= _by_content(known, _read_contents(others, database.public))
    unseen = [segment for segment in database.segments if str(segment.subject) not in seen]
    require(unseen, f"the model was trained on every subject of {database.name}: choose other data")
    return replace(database, segments=unseen)


def evaluation_notes(run: str | Path, examples: Examples, segments: Sequence[Segment]) -> list[str]:
    """What an evaluation of that model must say of leaks. `segments` are what the examples were cut from."""
    subjects = set(examples.subjects)
    seen, how, notes = _check(_with_assistants(run), examples, segments, subjects)
    if not seen:
        return notes
    shipped = shipped_model(run)
    assistants = shipped.assistants() if shipped else []
    also = f", or in that of {' or '.join(assistants)}, which it uses" if assistants else ""
    leak = (
        f"This evaluation leaks: {how}, {len(seen)} of {len(subjects)} subjects were in the model's training data"
        f"{also} ({some(seen, 4)}), which flatters it. --part unseen leaves them out."
    )
    return [leak, *notes]


def fine_tuning_notes(
    inherited: TrainedOn, examples: Examples, segments: Sequence[Segment], tested: set[str]
) -> list[str]:
    """What a run must say of leaks through the models that it descends from."""
    seen, how, notes = _check(inherited, examples, segments, tested)
    if not seen:
        return notes
    leak = f"This run leaks: {how}, {len(seen)} test subject(s) trained or validated the model it starts from."
    return [leak, *notes]
