"""Turns a database into examples, once: later runs on the same sources, settings and code read the cache."""

import logging
import os
import re
import weakref
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from ecgdl.code_digest import NoDigest, digest, package_digest
from ecgdl.data.cache import cached, release
from ecgdl.data.database import Database, Segment
from ecgdl.data.example_writer import ExampleWriter
from ecgdl.data.examples import Examples
from ecgdl.data.lead_choice import settle_leads
from ecgdl.data.windows import Detector, Windowing
from ecgdl.errors import EcgdlError, require
from ecgdl.messages import collected_notes
from ecgdl.progress import track
from ecgdl.records.beats import beat_times
from ecgdl.records.several import file_of

log = logging.getLogger(__name__)

_MOST_FAULTS = 50
_SETTINGS = {
    "pass --fs HZ": "set data.source_fs=HZ",
    "pass --unit ": "set data.unit=",
    "--gain COUNTS": "data.gain=COUNTS",
    "--unit or --gain": "data.unit or data.gain",
    "--lead": "data.leads",
    "--reader": "data.reader",
}


def prepare(database: Database, windowing: Windowing, screen: bool = True, detector: Detector = beat_times) -> Examples:
    """Cuts a database into windows.

    Args:
        database: The labelled recordings.
        windowing: The rate, length and leads of a window.
        screen: Leave out flat, clipped and mostly missing windows, and count them.
        detector: Finds the beats that are needed and not given: the one that `windowing.detector` names.

    Returns:
        The examples, mapped from the cache.
    """
    require(database.segments or database.faults, f"{database.name} has no recordings")
    functions = [segment.source for segment in database.segments if not isinstance(segment.source, Path)]
    beat_lists = [segment.beats_s for segment in database.segments if segment.beats_s is not None]
    sources_digest = digest(functions, database.identity, beat_lists, detector, folders=True)
    if isinstance(sources_digest, NoDigest):
        log.warning(
            "The windows of %s are not cached: the code that reads it uses %s, whose content cannot be checked. "
            "Give that code the file's path instead.",
            database.name,
            sources_digest.reason,
        )
    key = {
        "code": package_digest("data", "records", "recipes"),
        "sources": sources_digest,
        "database": {**vars(database), "segments": list(map(_key_of, database.segments)), "identity": None},
        "windowing": asdict(windowing),
        "screen": screen,
    }

    def write(folder: Path) -> None:
        _write(folder, database, windowing, screen=screen, detector=detector)

    examples = Examples.open(cached("examples", key, write, database.name))
    examples.segments = database.segments
    weakref.finalize(examples.signal, release, examples.folder)
    return examples


def _key_of(segment: Segment) -> dict[str, object]:
    """What decides a segment's windows. A function as its source, and its beat times, are digested apart."""
    origin = segment.origin and segment.origin.public
    return {**vars(segment), "source": _stamp(segment), "attributes": None, "beats_s": None, "origin": origin}


def _files_of_header(header: str) -> list[str]:
    """The files that a WFDB header names. It may list segments, each with a header and a signal file of its own."""
    with open(header, "rb") as file:
        first_words = re.findall(rb"(?m)^\s*([^#\s]\S*)", file.read())
    has_segments = bool(first_words) and b"/" in first_words[0]
    suffixes = ("", ".hea", ".dat") if has_segments else ("",)
    stems = {os.fsdecode(os.path.basename(word)) for word in set(first_words[1:])}
    names = sorted({stem + suffix for stem in stems for suffix in suffixes})
    return [os.path.join(os.path.dirname(header), name) for name in names]


def _stamp(segment: Segment) -> object:
    """The path, size and time of each file that a source consists of."""
    if not isinstance(segment.source, Path):
        return None
    path = os.path.abspath(file_of(segment.source))
    files = [path]
    if path.endswith(".hea"):
        with suppress(OSError):
            files += _files_of_header(path)
    stamps: list[object] = [segment.source.name]  # with the number of its recording
    for file in files:
        with suppress(OSError, ValueError):  # it is reported when it is opened
            state = os.stat(file)
            stamps.append((file, state.st_size, state.st_mtime_ns))
    return stamps


def _write(folder: Path, database: Database, windowing: Windowing, screen: bool, detector: Detector) -> None:
    log.info("Preparing %s", database.name)
    faults = {fault: fault for fault in database.faults}

    def fail(segment: Segment, error: EcgdlError) -> None:
        source = str(segment.source) if isinstance(segment.source, Path) else segment.record
        message = as_overrides(str(error))
        faults[source] = message if source in message else f"{source}: {message}"

    with collected_notes() as reading_notes, (folder / "signal.f32").open("wb") as file:
        leads_of_files = []
        if windowing.leads in ("auto", "all") and not windowing.lead_slots:
            for segment in track(database.segments, "Finding the leads"):
                try:
                    leads_of_files.append(segment.open(database.public).leads)
                except EcgdlError as error:
                    fail(segment, error)
        leads, notes = settle_leads(windowing.leads, leads_of_files)
        if windowing.lead_slots and windowing.leads in ("auto", "all"):  # each file gives those that it has
            leads = "all"
        writer = ExampleWriter(file, database, replace(windowing, leads=leads), screen=screen, detector=detector)
        for number, segment in enumerate(track(database.segments, f"Preparing {database.name}")):
            try:
                writer.add(number, segment)
            except EcgdlError as error:
                fail(segment, error)
    if faults:
        listed = list(faults.values())[:_MOST_FAULTS]
        if len(faults) > len(listed):
            listed.append(f"and {len(faults) - len(listed)} more")
        raise EcgdlError("\n  ".join([f"{len(faults)} file(s) or row(s) cannot be used; fix or remove them:", *listed]))
    writer.finish(folder, database.notes + notes + [as_overrides(note) for note in reading_notes])


def as_overrides(advice: str) -> str:
    """Rewrites a reader's advice for a run: it names the flags of `ecgdl info`, and a run takes settings."""
    for flag, setting in _SETTINGS.items():
        advice = advice.replace(flag, setting)
    return advice
