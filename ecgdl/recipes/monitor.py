"""What the network of the shipped `qrs` is trained on: scenes that are made of public recordings.

The beats of PTB-XL and Challenge 2017 are model-labelled; so is all that is simulated.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import maximum_filter1d
from scipy.signal import welch

from ecgdl.code_digest import file_digest
from ecgdl.data.cache import cached
from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import challenge2017, mitdb, ptbxl
from ecgdl.data.databases.nstdb import recorded_noise
from ecgdl.data.spans import BACKGROUND, MASKED, UNKNOWN
from ecgdl.evaluation.label_runs import runs
from ecgdl.progress import track
from ecgdl.recipes.heart_scenes import N_SAMPLES, Material
from ecgdl.recipes.retiming import FS, Lead, resampled
from ecgdl.recipes.scenes import CLASSES, draw_scene
from ecgdl.recipes.voted_beats import ODD, votes
from ecgdl.records.annotations import Annotations, Span
from ecgdl.records.beats import r_peaks
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.reader import open_recording
from ecgdl.records.record import Record

ANNOTATED = ("mitdb", "cudb", "vfdb")
VF_RHYTHMS = ("VF", "VFIB", "VFL", "VT")  # vfdb's tachycardias are so fast that they look like flutter
VFDB_TEST = ("419", "426")
CUDB_TEST = ("cu05", "cu11", "cu19", "cu26", "cu31")
PULSE_CHANNELS = ("PLETH", "ABP")
# The modules that shape the scenes.
_MODULES = ("faults", "heart_scenes", "monitor", "not_ecg", "retiming", "scenes", "voted_beats")
_ALARM_AT_S = 300
_SCENES_A_FILE = 100
_SHORTEST_VF_S = 4
_SLOWEST_VF_HZ = 3
_HALF_MARK = 5  # samples
_SAME_SHAPE = 0.7  # the least correlation of a hand-held record's beats with their median


def is_pulse_test(record: str) -> bool:
    """Whether the pulse waves of this record of Challenge 2015 are kept for testing: every third by its number."""
    return int(Path(record).name[1:4]) % 3 == 0


def _resting(root: str | None, count: int, rng: np.random.Generator, material: Material) -> None:
    segments = [segment for segment in ptbxl.database(root, labels="statements").segments if segment.part == "train"]
    odd = [segment for segment in segments if set(segment.labels) & set(ODD)]
    others = [segment for segment in segments if not set(segment.labels) & set(ODD)]
    chosen = odd[: count // 3] + [others[number] for number in rng.permutation(len(others))[: count - count // 3]]
    for segment, spans in zip(track(chosen, "Reading PTB-XL"), votes(chosen), strict=True):
        beats_s = np.array([(start_s + end_s) / 2 for start_s, end_s, label in spans if label == "beat"])
        if len(beats_s) >= 5 and len(beats_s) == len(spans) - 1:  # no beat is in doubt
            signal = resampled(segment.open(), rng.permutation(12)[:4].tolist())
            material.resting += [Lead(lead, beats_s[beats_s > 0.1]) for lead in signal]


def _sure_labels(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Finds the beats of a lead, and labels the samples between two of the usual shape that lie as far apart as usual.

    Returns:
        The beats' times in seconds, and each sample's class: none, beat, or `MASKED` where the detector may be wrong.
    """
    labels = np.full(len(signal), MASKED, np.int8)
    peaks = r_peaks(signal, FS)
    peaks = peaks[(peaks > 16) & (peaks < len(signal) - 16)]
    if len(peaks) < 8:
        return peaks / FS, labels
    complexes = np.diff(signal[peaks[:, None] + np.arange(-12, 13)])
    is_usual = np.corrcoef(np.median(complexes, 0), complexes)[0, 1:] > _SAME_SHAPE
    intervals = np.diff(peaks)
    for number in np.flatnonzero(is_usual[:-1] & is_usual[1:] & (intervals < 1.4 * np.median(intervals))):
        labels[peaks[number] : peaks[number + 1]] = CLASSES.index(BACKGROUND)
    labels[peaks[is_usual, None] + np.arange(-_HALF_MARK, _HALF_MARK + 1)] = CLASSES.index("beat")
    return peaks / FS, labels


def _hand_held(root: str | None, count: int, material: Material) -> None:
    """Adds Challenge 2017. The readable parts of its noisy records stay unlabelled, as do noisy parts of others."""
    segments = [segment for segment in challenge2017.database(root).segments if segment.part == "train"]
    noisy = [segment for segment in segments if segment.label == "~"]
    readable = [segment for segment in segments if segment.label != "~"][:count]
    for segment in track(noisy + readable, "Reading Challenge 2017"):
        (signal,) = resampled(segment.open(), [0])
        if len(signal) <= N_SAMPLES:
            continue
        beats_s, labels = _sure_labels(signal)
        is_sure = labels != MASKED
        if segment.label == "~":
            is_noise = ~maximum_filter1d(labels == CLASSES.index(BACKGROUND), 2 * FS)
            material.partly_labelled.append((signal, np.where(is_noise, CLASSES.index("noise"), MASKED)))
        elif is_sure[FS:-FS].all():
            inner_s = beats_s[(beats_s > 1) & (beats_s < len(signal) / FS - 1)]
            material.long.append(Lead(signal[FS:-FS], inner_s - 1))
        elif is_sure.mean() > 0.3:
            material.partly_labelled.append((signal, labels))


def _annotated_stretches(signal: np.ndarray, marks: Annotations) -> Iterator[Lead]:
    """Half minutes with beats all through, and without fibrillation."""
    for start_s in range(0, len(signal) // FS - 30, 30):
        beats_s = marks.beat_s[(marks.beat_s >= start_s) & (marks.beat_s < start_s + 30)] - start_s
        touches_vf = any(first_s < start_s + 35 and last_s > start_s - 5 for first_s, last_s in marks.fibrillation_s)
        if not touches_vf and np.diff(np.r_[0, beats_s, 30]).max() < 2.5:
            yield Lead(signal[start_s * FS : (start_s + 30) * FS], beats_s)


def _is_clear_fibrillation(piece: np.ndarray) -> bool:
    """Whether it is long enough, not clipped, and too fast for a tachycardia whose beats can be counted."""
    if len(piece) < _SHORTEST_VF_S * FS or np.mean(np.diff(piece) == 0) >= 0.1:
        return False
    hz, power = welch(piece, FS, nperseg=_SHORTEST_VF_S * FS)
    return hz[np.argmax(power * (hz > 1.5))] >= _SLOWEST_VF_HZ


def _add_fibrillation(signal: np.ndarray, spans_s: list[tuple[float, float]], material: Material) -> None:
    """Each record counts alike, however long it fibrillates."""
    pieces = []
    for first_s, last_s in spans_s:
        stretch = signal[round(first_s * FS) : round(min(last_s, len(signal) / FS) * FS)]
        pieces += np.array_split(stretch, 1 + len(stretch) // (2 * N_SAMPLES))
    pieces = list(filter(_is_clear_fibrillation, pieces))
    if pieces:
        material.fibrillation += [pieces[number * len(pieces) // 40] for number in range(40)]


def annotated_records(source: PhysioNet) -> list[str]:
    """The records of mitdb, cudb or vfdb that are trained on."""
    held_out = (*CUDB_TEST, *VFDB_TEST, *(set(mitdb.RECORDS) - {*mitdb.DS1, *mitdb.PACED}))
    return [name for name in source.records() if name not in held_out]


def _annotated(root: str | None, database: str, material: Material) -> None:
    source = PhysioNet(root, database)
    names = annotated_records(source)
    source.fetch_records(names, annotations=True)
    for name in track(names, f"Reading {database}"):
        stream = open_recording(source.record(name)[0])
        marks = source.annotations(name)
        rhythms = [(start_s, end_s) for rhythm, start_s, end_s in marks.rhythms if rhythm in VF_RHYTHMS]
        for signal in resampled(stream, list(range(len(stream.leads)))):
            _add_fibrillation(signal, rhythms if database == "vfdb" else list(marks.fibrillation_s), material)
            material.long += _annotated_stretches(signal, marks)
            ventricular = np.flatnonzero(marks.beat_classes[:-1] == "V")
            lead = Lead(signal, marks.beat_s)
            material.ventricular += [lead.cycle(number, 0.55) for number in ventricular[:: 1 + len(ventricular) // 20]]


def alarm_records(source: PhysioNet) -> list[str]:
    """The records of Challenge 2015, whose list is in its folder `training`."""
    if source.is_local:
        return source.records()
    return [f"training/{name}" for name in source.file("training/RECORDS").read_text(encoding="ascii").split()]


def pulse_waves(header: Path) -> np.ndarray:
    """`[channels, samples]` at `FS`: a record's pulse waves, in the minute before its alarm."""
    record = wfdb.rdrecord(str(header.with_suffix("")))
    channels = [number for number, name in enumerate(record.sig_name) if name in PULSE_CHANNELS]
    if not channels:
        return np.empty((0, 0))
    minute = record.p_signal[: round(_ALARM_AT_S * record.fs)][-round(60 * record.fs) :, channels].T
    return resampled(Record(minute, record.fs).stream(), list(range(len(channels))))


def _pulses(root: str | None, material: Material) -> None:
    source = PhysioNet(root, "challenge-2015")
    names = [name for name in alarm_records(source) if not is_pulse_test(name)]
    source.fetch_records(names, end_s=_ALARM_AT_S)
    for name in track(names, "Reading Challenge 2015"):
        material.pulse_waves += [
            wave for wave in pulse_waves(source.record(name, end_s=_ALARM_AT_S)[0]) if wave.std() > 0
        ]


def _spans(labels: np.ndarray) -> tuple[Span, ...]:
    starts, kinds = runs(labels)
    edges_s = (np.r_[starts, len(labels)] / FS).tolist()
    marked = [
        (edges_s[k], edges_s[k + 1], UNKNOWN if kind == MASKED else CLASSES[kind])
        for k, kind in enumerate(kinds)
        if kind
    ]
    return (0.0, edges_s[-1], BACKGROUND), *marked


def database(
    root: str | None = None, scenes: int = 80000, resting: int = 4500, hand_held: int = 3000, seed: int = 0
) -> Database:
    """Scenes of 16 s, with each sample labelled as none, beat, VF or noise.

    The validation and test scenes are made of the training recordings too: they only show that the training works.

    Args:
        root: The folder of the public databases.
        scenes: Their count.
        resting: How many records of PTB-XL lend their beats.
        hand_held: How many readable records of Challenge 2017 are looked at.
        seed: Of all that is random.
    """

    def fill(folder: Path) -> None:
        rng = np.random.default_rng(seed)
        material = Material(noise=recorded_noise(root, FS, for_training=True).numpy())
        _resting(root, resting, rng, material)
        _hand_held(root, hand_held, material)
        for name in ANNOTATED:
            _annotated(root, name, material)
        _pulses(root, material)
        for number in track(range(n_files), "Drawing the scenes"):
            signals, labels = zip(*(draw_scene(rng, material) for _ in range(_SCENES_A_FILE)), strict=True)
            np.save(folder / f"scenes{number}.npy", np.concatenate(signals).astype(np.float32))
            np.save(folder / f"labels{number}.npy", np.concatenate(labels).astype(np.int8))

    n_files = max(3, scenes // _SCENES_A_FILE)
    code = [file_digest(Path(__file__).with_name(f"{name}.py")) for name in _MODULES]
    at_hand = [PhysioNet(root, name).records() for name in ANNOTATED], alarm_records(PhysioNet(root, "challenge-2015"))
    counts = len(ptbxl.database(root).segments), len(challenge2017.database(root).segments)
    key = code, at_hand, counts, root, scenes, resting, hand_held, seed
    folder = cached("features", key, fill, "scenes")
    segments = []
    for number in range(n_files):
        part = {0: "test", 1: "val"}.get(number % 100, "train")
        spans = _spans(np.load(folder / f"labels{number}.npy"))
        name = f"scenes{number}"
        segments.append(Segment(name, name, "", folder / f"{name}.npy", fs=FS, unit="mV", part=part, spans=spans))
    notes = ["All labels of noise, and most of beats, are model-labelled. Every part is made of the same recordings."]
    return Database("monitor scenes", CLASSES, segments, notes, per_sample=True)
