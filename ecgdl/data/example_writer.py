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
        self.detector = detector
        self.file, self.database, self.windowing, self.screen = file, database, windowing, screen
        self.origins: list[tuple[int, Segment, str]] = []
        self.columns: dict[str, list[np.ndarray]] = defaultdict(list)
        self.contents: dict[str, set[str]] = defaultdict(set)
        self.twins = Twins()
        self.unusable: Counter[str] = Counter()
        self.unknown_labels: Counter[str] = Counter()
        self.too_short: set[str] = set()
        self.guessed_leads: dict[str, str] = {}
        self.filled_slots: set[str] = set()
        self.skipped_leads: set[str] = set()
        self.ends_early: dict[str, float] = {}

    def _target(self, label: Any, parts: tuple[Any, ...]) -> Any:
        """A label as numbers; None if it is none of the classes."""
        classes = self.database.classes
        if self.database.numeric:
            return np.array(parts, np.float32)
        if self.database.multilabel:
            self.unknown_labels.update(str(part) for part in parts if part not in classes)
            return np.array([name in parts for name in classes], np.float32)
        return classes.index(label) if label in classes else None

    def _open(self, segment: Segment) -> ChosenLeads:
        stream = segment.open(self.database.public, vouched_for(self.windowing.known_leads))
        self.contents[str(segment.subject)].update(filter(None, content_ids(stream)))
        leads = choose_leads(stream, self.windowing, channels=segment.channels or ())
        self.filled_slots.update(leads.filled)
        self.skipped_leads.update(leads.skipped)
        if leads.taken_for:
            self.guessed_leads[segment.record] = f"{'+'.join(leads.names)} is taken for {'+'.join(leads.taken_for)}"
        return leads

    def _labels(self, segment: Segment, places: Places, end: int) -> list[Any]:
        """Of each window, as numbers; None for one that has none."""
        if segment.beats:
            targets = [self._target(label, (label,)) for _, label in segment.beats]
            return [targets[beat] for beat in places.beats]
        windowing = self.windowing
        where = segment.spans, self.database.classes, windowing.fs, places.starts, windowing.n_samples, end
        if self.database.per_sample:
            return [row if (row != MASKED).any() else None for row in sample_labels(*where)]
        names = [None if c is None else self.database.classes[c] for c in window_labels(*where)]
        return [None if name is None else self._target(name, (name,)) for name in names]

    def add(self, number: int, segment: Segment) -> None:
        if segment.beats:
            require(self.windowing.before_s is not None, "its labels are per beat: set data.before_s")
        is_whole = not (segment.beats or segment.spans)
        if is_whole and (target := self._target(segment.label, segment.labels)) is None:
            self.unknown_labels[str(segment.label)] += 1
            return

        windowing = self.windowing
        leads = self._open(segment)
        stream = leads.stream
        channels = leads.channels
        if segment.end_s and stream.duration_s < segment.end_s - 1 / windowing.fs:
            self.ends_early[segment.record] = stream.duration_s

        require(stream.has_signal or windowing.intervals, "it has beat times and no signal: set data.intervals")
        beats_s = np.array([time for time, _ in segment.beats]) if segment.beats else segment.beats_s
        if beats_s is None and windowing.needs_beats:
            beats_s = self.detector(stream, leads.beat_channel)
        places = place(stream, windowing, segment.start_s, segment.end_s, beats_s)
        if not len(places.starts):
            self.too_short.add(segment.record)
            return
        end = windowing.end(stream, segment.end_s)
        labels = [target] * len(places.starts) if is_whole else self._labels(segment, places, end)
        chosen = np.flatnonzero([label is not None for label in labels])[: segment.max_windows]
        if not len(chosen):
            return
        places, encoded = places[chosen], np.array([labels[i] for i in chosen])

        self.origins.append((number, segment, "+".join(leads.names)))
        moments = record_moments(stream, channels, windowing)
        done = 0
        for windows in cut(stream, channels, windowing, places.starts, segment.end_s, find_faults=self.screen):
            keep = np.array([not fault for fault in windows.faults])
            self.unusable.update(fault for fault in windows.faults if fault)
            signal, rows = windows.signal if keep.all() else windows.signal[keep], done + np.flatnonzero(keep)
            done += len(keep)
            self.file.write(signal.data)
            self.twins.add(segment.record, segment.subject, signal)
            self.columns["origin"].append(np.full(len(rows), len(self.origins) - 1))
            self.columns["start_s"].append(windows.starts[keep] / windowing.fs + segment.offset_s)
            self.columns["label"].append(encoded[rows])
            self.columns["side"].append(places.side[rows])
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

    def finish(self, folder: Path, notes: list[str]) -> None:
        found = sum(map(len, self.columns["label"]))
        require(found, " ".join(["no usable window in any recording: check data.window_s.", *self._notes()]))
        np.savez(folder / "arrays.npz", allow_pickle=False, **{k: np.concatenate(v) for k, v in self.columns.items()})
        clusters = self.twins.clusters()
        origins = [
            (str(s.subject), str(s.record), lead, s.part, s.population, str(clusters.get(s.subject, s.subject)), number)
            for number, s, lead in self.origins
        ]
        closed = [slot for slot in self.windowing.lead_slots if slot not in self.filled_slots]
        about = {
            "name": self.database.name,
            "classes": [str(name) for name in self.database.classes],
            "numeric": self.database.numeric,
            "per_sample": self.database.per_sample,
            "windowing": asdict(replace(self.windowing, closed_slots=closed)),
            "binding_parts": self.database.binding_parts,
            "origins": origins,
            "notes": notes + self._notes(),
        }
        contents = {subject: sorted(ids) for subject, ids in self.contents.items()}
        (folder / "contents.json").write_text(json.dumps(contents), encoding="utf-8")
        (folder / "about.json").write_text(json.dumps(about), encoding="utf-8")
