"""Writes the windows of a database to a folder of the cache."""

import json
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ecgdl.data.chosen_leads import ChosenLeads, choose_leads
from ecgdl.data.content import content_ids
from ecgdl.data.database import Database, Segment
from ecgdl.data.lead_choice import vouched_for
from ecgdl.data.spans import MASKED, sample_labels, window_labels
from ecgdl.data.twins import Twins
from ecgdl.data.windows import Detector, Places, Windowing, cut, place, record_moments
from ecgdl.errors import require, some


class ExampleWriter:
    """Appends windows to the signal file, and keeps what is known about them."""

    def __init__(
        self, file: BinaryIO, database: Database, windowing: Windowing, screen: bool, detector: Detector
    ) -> None:
        self.file = file
        self.database = database
        self.windowing = windowing
        self.screen = screen
        self.detector = detector
        self.origins: list[tuple[int, Segment, str]] = []  # each segment that gave windows: its number, itself, leads
        self.columns: dict[str, list[np.ndarray]] = defaultdict(list)
        self.contents: dict[str, set[str]] = defaultdict(set)
        self.slots: dict[int, dict[str, list[str]]] = {}  # by the segment's number: those filled, and those derived
        self.twins = Twins()
        self.unusable: Counter[str] = Counter()
        self.unknown_labels: Counter[str] = Counter()
        self.unlabelled: set[str] = set()
        self.too_short: set[str] = set()
        self.guessed_leads: dict[str, str] = {}
        self.skipped_leads: set[str] = set()
        self.ends_early: dict[str, float] = {}

    def add(self, number: int, segment: Segment) -> None:
        """Writes the labelled windows of the database's segment of that number."""
        windowing = self.windowing
        require(not segment.beats or windowing.before_s is not None, "its labels are per beat: set data.before_s")
        has_one_label = not (segment.beats or segment.spans)
        target = self._target(segment.label, segment.labels, segment.unknown) if has_one_label else None
        if has_one_label and target is None:
            self.unknown_labels[str(segment.label)] += 1
            return
        if self.database.multilabel and segment.unknown and target is not None and np.isnan(target).all():
            self.unlabelled.add(segment.record)
            return

        leads = self._open(segment)
        places = self._places(segment, leads)
        if not len(places.starts):
            self.too_short.add(segment.record)
            return
        if has_one_label:
            labels = [target] * len(places.starts)
        else:
            labels = self._labels(segment, places, windowing.end(leads.stream, segment.end_s))
        chosen = np.flatnonzero([label is not None for label in labels])[: segment.max_windows]
        if not len(chosen):
            return

        self.origins.append((number, segment, "+".join(leads.names)))
        if leads.filled:
            self.slots[number] = {"filled": leads.filled, "derived": leads.derived}
        self._write(segment, leads, places, chosen, np.array([labels[i] for i in chosen]))

    def _open(self, segment: Segment) -> ChosenLeads:
        stream = segment.open(self.database.public, vouched_for(self.windowing.known_leads))
        ids = list(filter(None, content_ids(stream)))
        self.contents[str(segment.subject)].update(ids)
        if segment.origin:  # two sources may take other leads or stretches of one recording
            for content in ids:
                self.twins.add_content(segment.record, segment.subject, content.encode())
        if segment.end_s and stream.duration_s < segment.end_s - 1 / self.windowing.fs:
            self.ends_early[segment.record] = stream.duration_s
        leads = choose_leads(stream, self.windowing, channels=segment.channels or ())
        self.skipped_leads.update(leads.skipped)
        if leads.taken_for:
            self.guessed_leads[segment.record] = f"{'+'.join(leads.names)} is taken for {'+'.join(leads.taken_for)}"
        return leads

    def _places(self, segment: Segment, leads: ChosenLeads) -> Places:
        stream = leads.stream
        require(stream.has_signal or self.windowing.intervals, "it has beat times and no signal: set data.intervals")
        beats_s = np.array([time for time, _ in segment.beats]) if segment.beats else segment.beats_s
        if beats_s is None and self.windowing.needs_beats:
            beats_s = self.detector(stream, leads.beat_channel)
        return place(stream, self.windowing, start_s=segment.start_s, end_s=segment.end_s, beats_s=beats_s)

    def _target(self, label: Any, parts: tuple[Any, ...], unknown: tuple[str, ...]) -> Any:
        """A label as numbers, with NaN for an `unknown` class; None if it is none of the classes."""
        classes = self.database.classes
        if self.database.numeric:
            return np.array(parts, np.float32)
        if self.database.multilabel:
            self.unknown_labels.update(str(part) for part in parts if part not in classes)
            flags = dict.fromkeys(unknown, np.nan) | dict.fromkeys(parts, 1.0)
            return np.array([flags.get(name, 0.0) for name in classes], np.float32)
        return classes.index(label) if label in classes else None

    def _labels(self, segment: Segment, places: Places, end: int) -> list[Any]:
        """Each window's label from the segment's beats or spans, as numbers; None for a window that has none."""
        if segment.beats:
            targets = [self._target(label, (label,), segment.unknown) for _, label in segment.beats]
            return [targets[beat] for beat in places.beats]
        classes = self.database.classes
        fs = self.windowing.fs
        n_samples = self.windowing.n_samples
        if self.database.per_sample:
            rows = sample_labels(segment.spans, classes, fs=fs, starts=places.starts, n_samples=n_samples, end=end)
            return [row if (row != MASKED).any() else None for row in rows]
        numbers = window_labels(segment.spans, classes, fs=fs, starts=places.starts, n_samples=n_samples, end=end)
        return [None if k is None else self._target(classes[k], (classes[k],), segment.unknown) for k in numbers]

    def _write(
        self, segment: Segment, leads: ChosenLeads, places: Places, chosen: np.ndarray, labels: np.ndarray
    ) -> None:
        """Cuts the `chosen` of all places, which have these `labels`, and writes those that are usable."""
        moments = record_moments(leads.stream, leads.channels, self.windowing)
        side = places.side[chosen]
        blocks = cut(
            leads.stream,
            leads.channels,
            self.windowing,
            places.starts,
            end_s=segment.end_s,
            find_faults=self.screen,
            chosen=chosen,
        )
        done = 0
        for windows in blocks:
            is_usable = np.array([not fault for fault in windows.faults])
            self.unusable.update(fault for fault in windows.faults if fault)
            signal = windows.signal if is_usable.all() else windows.signal[is_usable]
            rows = done + np.flatnonzero(is_usable)
            done += len(is_usable)
            self.file.write(signal.data)
            self.twins.add(segment.record, segment.subject, signal)
            self.columns["origin"].append(np.full(len(rows), len(self.origins) - 1))
            self.columns["start_s"].append(windows.starts[is_usable] / self.windowing.fs + segment.offset_s)
            self.columns["label"].append(labels[rows])
            self.columns["side"].append(side[rows])
            self.columns["moments"].append(moments[None].repeat(len(rows), 0))

    def _notes(self) -> list[str]:
        notes = []
        if self.ends_early:
            shortest = min(self.ends_early.values())
            notes.append(
                f"{len(self.ends_early)} record(s) are shorter than asked for (down to {shortest:.0f} s) and are used "
                f"as they are: {some(self.ends_early)}."
            )
        if self.unknown_labels:
            counts = some(f"{label!r} ({count})" for label, count in self.unknown_labels.items())
            what = "Ignored labels that are" if self.database.multilabel else "Left out segments whose label is"
            notes.append(f"{what} none of the classes ({some(self.database.classes)}): {counts}.")
        if self.unlabelled:
            count = len(self.unlabelled)
            notes.append(f"Left out {count} record(s) whose labels are all unknown: {some(self.unlabelled)}.")
        if self.too_short:
            shortest = self.windowing.shortest_s
            notes.append(f"Left out, as shorter than a window ({shortest:g} s): {some(self.too_short)}.")
        if self.unusable:
            counts = ", ".join(f"{count} {fault}" for fault, count in self.unusable.most_common())
            notes.append(f"Left out {self.unusable.total()} unusable window(s): {counts}.")
        if self.guessed_leads:
            notes.append(
                f"{len(self.guessed_leads)} record(s) do not say which leads they hold: "
                f"{some(set(self.guessed_leads.values()))}."
            )
        if self.skipped_leads:
            notes.append(f"Skipped leads that the model has no place for: {some(self.skipped_leads, 12)}.")
        return notes + self.twins.notes()

    def _origin_rows(self) -> list[dict[str, Any]]:
        clusters = self.twins.clusters()
        return [
            {
                "subject": str(segment.subject),
                "record": str(segment.record),
                "lead": lead,
                "part": segment.part,
                "population": segment.population,
                "cluster": str(clusters.get(segment.subject, segment.subject)),
                "segment": number,
            }
            for number, segment, lead in self.origins
        ]

    def finish(self, folder: Path, notes: list[str]) -> None:
        """Writes all but the signal: the files that `Examples.open` reads."""
        n_windows = sum(map(len, self.columns["label"]))
        require(n_windows, " ".join(["no usable window in any recording: check data.window_s.", *self._notes()]))
        arrays = {name: np.concatenate(blocks) for name, blocks in self.columns.items()}
        np.savez(folder / "arrays.npz", allow_pickle=False, **arrays)

        filled = {slot for slots in self.slots.values() for slot in slots["filled"]}
        closed = [slot for slot in self.windowing.lead_slots if slot not in filled]
        about = {
            "name": self.database.name,
            "classes": [str(name) for name in self.database.classes],
            "numeric": self.database.numeric,
            "per_sample": self.database.per_sample,
            "windowing": asdict(replace(self.windowing, closed_slots=closed)),
            "binding_parts": self.database.binding_parts,
            "origins": self._origin_rows(),
            "notes": notes + self._notes(),
        }
        contents = {subject: sorted(ids) for subject, ids in self.contents.items()}
        (folder / "contents.json").write_text(json.dumps(contents), encoding="utf-8")
        (folder / "slots.json").write_text(json.dumps(self.slots), encoding="utf-8")
        (folder / "about.json").write_text(json.dumps(about), encoding="utf-8")
