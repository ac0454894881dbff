"""The tables of the shipped qrs, quality, af and beats, which stand in their cards."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import wfdb
from scipy.stats import trim_mean

import ecgdl
from benchmarks import peers
from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, score, share, subjects
from ecgdl.data.database import Segment
from ecgdl.data.databases import challenge2017, chapman, ludb, mitdb, svdb
from ecgdl.evaluation import beat_matching, episodes
from ecgdl.inference import detect_beats, screen
from ecgdl.inference.screening import VERDICTS
from ecgdl.inference.windowed import BEAT_MARGIN_S
from ecgdl.recipes import readable
from ecgdl.records.annotations import Annotations
from ecgdl.records.beats import r_peaks
from ecgdl.records.physionet import PhysioNet
from ecgdl.report.end_to_end import confusion
from ecgdl.runs.api import Run

NOISY_S, PEER_S = 300, 180


@dataclass(frozen=True)
class Lead:
    """The first of an annotated record."""

    subject: str
    signal: np.ndarray
    fs: float
    marks: Annotations


def first_leads(folder: str) -> Iterator[Lead]:
    source = PhysioNet(None, folder)
    source.fetch_records(source.records(), annotations=True)
    for name in source.records():
        record = ecgdl.read(source.record(name)[0])
        yield Lead(mitdb.subject_of(name), record.signal[0], record.fs, source.annotations(name))


def channels_of(folder: str, name: str) -> np.ndarray:
    """All of them, ECG or not."""
    return wfdb.rdrecord(str(PhysioNet(None, folder).record(name, end_s=NOISY_S)[0].with_suffix(""))).p_signal.T


def with_noise(lead: Lead, noise: np.ndarray, snr_db: float) -> Lead:
    """Its first minutes, at a ratio as WFDB's nst defines it: the power of a sine of the QRS's height, against that of
    the noise about its mean of each second."""
    second, n = round(lead.fs), round(NOISY_S * lead.fs)
    peaks = np.round(lead.marks.beat_s[(lead.marks.beat_s > 1) & (lead.marks.beat_s < NOISY_S)] * lead.fs).astype(int)
    height = trim_mean(np.ptp(lead.signal[peaks[:, None] + np.arange(-second // 20, second // 20)], axis=1), 0.05)
    gain = height / 8**0.5 / trim_mean(noise[:n].reshape(-1, second).std(1), 0.05) * 10 ** (-snr_db / 20)
    return Lead(lead.subject, lead.signal[:n] + gain * noise[:n], lead.fs, lead.marks)


def _screened_beats(signal: np.ndarray, fs: float) -> np.ndarray:
    stream = ecgdl.Record(signal, fs).stream()
    beats_s = detect_beats(stream)
    return beats_s[screen(stream, [0]).is_readable(beats_s, BEAT_MARGIN_S)]


def _detected(detector: Callable[[np.ndarray, float], np.ndarray], leads: list[Lead]) -> np.ndarray:
    """Matched, annotated and detected beats. Ventricular flutter is left out, as in EC57."""
    counts = np.zeros(3)
    for lead in leads:
        found, true = detector(lead.signal, lead.fs), lead.marks.beat_s[lead.marks.beat_s < len(lead.signal) / lead.fs]
        for _, start_s, end_s in (rhythm for rhythm in lead.marks.rhythms if rhythm[0] == "VFL"):
            found, true = (times[(times < start_s) | (times > end_s)] for times in (found, true))
        counts += (beat_matching.match(true, found) >= 0).sum(), len(true), len(found)
    return counts


def detector(_: Runs) -> None:
    clean = list(first_leads("mitdb"))
    sets = [clean, list(first_leads("svdb"))]
    for noise in channels_of("nstdb", "em")[::-1]:
        sets += [[with_noise(lead, noise, snr_db) for lead in clean] for snr_db in (6, 0)]
    detectors = {
        "`qrs` and `quality`, as in `predict beats`": _screened_beats,
        "`r_peaks`": lambda signal, fs: r_peaks(signal, fs) / fs,
        "NeuroKit2": peers.neurokit_beats,
        "openecg": peers.openecg_beats,
    }
    rows = []
    for name, find in detectors.items():
        counts = [_detected(find, leads) for leads in sets]
        rows.append([name, *(f"{100 * counts[0][0] / total:.2f}" for total in counts[0][1:])])
        rows[-1] += [f"{200 * matched / (true + found):.2f}" for matched, true, found in counts[1:]]
    header = [
        "%",
        "mitdb: sensitivity",
        "precision",
        "svdb: F1",
        "6 dB",
        "0 dB",
        "6 dB, known noise",
        "0 dB, known noise",
    ]
    publish("qrs", header, rows)


def _verdicts(signal: np.ndarray, fs: float) -> np.ndarray:
    return screen(ecgdl.Record(signal, fs).stream(), [0]).cells


def quality(_: Runs) -> None:
    found: dict[str, list[np.ndarray]] = defaultdict(list)
    for folder in "mitdb", "svdb":
        found[f"{folder}, first lead"] = [_verdicts(lead.signal, lead.fs) for lead in first_leads(folder)]
    for segment in challenge2017.database().segments:
        if segment.part == "test":
            kind = "marked too noisy" if segment.label == "~" else "the others"
            record = segment.open().load()
            found[f"Challenge 2017's test part: {kind}"].append(_verdicts(record.signal[0], record.fs))
    for segment in chapman.database().segments:
        found["Chapman, all leads"].append(screen(segment.open(), list(range(12))).cells)
    for lead in first_leads("vfdb"):
        if lead.subject in readable.VFDB_TEST:
            cells = _verdicts(lead.signal, lead.fs)
            for rhythm, start_s, end_s in lead.marks.rhythms:
                kind = "fibrillation, flutter and tachycardia" if rhythm in readable.VF_RHYTHMS else "sinus rhythm"
                if rhythm in (*readable.VF_RHYTHMS, "N"):
                    found[f"two unseen people of vfdb: {kind}"].append(cells[round(start_s) : round(end_s)])
    for name, title in ("em", "electrode motion"), ("ma", "muscle noise"), ("bw", "baseline wander"):
        found[f"nstdb's second channel: {title}"] = [_verdicts(channels_of("nstdb", name)[1], 360)]
    found["white noise"] = [_verdicts(np.random.default_rng(0).normal(0, 0.2, NOISY_S * 250), 250)]
    names = PhysioNet(None, "fantasia").records()
    found["fantasia's respiration"] = [_verdicts(channels_of("fantasia", name)[0], 250) for name in names]
    rows = []
    for name, parts in sorted(found.items(), key=lambda item: np.concatenate(item[1]).mean()):
        counts = np.bincount(np.concatenate(parts), minlength=len(VERDICTS))
        shares = 100 * np.r_[counts[:2], counts[2:].sum()] / counts.sum()
        rows.append([name, round(counts.sum() / 60), *(f"{value:.2f}" for value in shares)])
    publish("quality", ["% of the time", "minutes", "readable", "`VF`", "unusable"], rows)


def pure_minutes(lead: Lead) -> Iterator[tuple[np.ndarray, bool]]:
    """Those that lie wholly in AF or wholly outside it, flutter apart, and which of the two."""
    for start_s in range(0, int(len(lead.signal) / lead.fs) - 59, 60):
        rhythms = {name for name, begin, end in lead.marks.rhythms if begin < start_s + 60 and end > start_s}
        if rhythms == {"AFIB"} or not rhythms & {"AFIB", "AFL"}:
            yield lead.signal[round(start_s * lead.fs) : round((start_s + 60) * lead.fs)], rhythms == {"AFIB"}


def af_episodes(runs: Runs, data: str) -> Run:
    return runs.evaluate("af", f"data={data}")


def af(runs: Runs) -> None:
    model = ecgdl.load("af")
    judges = {"`af`": lambda signal, fs: model.predict(signal, fs).predicted == "AF", "openecg": peers.openecg_is_af}
    minutes = [(lead, *minute) for lead in first_leads("mitdb") for minute in pure_minutes(lead)]
    rows = []
    for name, is_af in judges.items():
        counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, 2)))
        for lead, signal, truth in minutes:
            counts[lead.subject][int(truth)] += is_af(signal, lead.fs) == truth, 1
        by_truth = np.array(list(counts.values())).swapaxes(0, 1)[::-1]
        rows.append([name, *(f"{share(own)}: {own[:, 0].sum():.0f} of {own[:, 1].sum():.0f}" for own in by_truth)])
    publish("af minutes", ["mitdb's minutes", "sensitivity (%)", "specificity (%)"], rows)

    scored = {data: af_episodes(runs, data) for data in ("afdb_beat_times", "mitdb_rhythms")}
    rows = [[name.replace("_", " "), *(cell(run, name) for run in scored.values())] for name in episodes.FIGURES]
    publish("af episodes", ["%", *(f"`{data}`, {subjects(run)} subjects" for data, run in scored.items())], rows)

    rows = []
    for title, segments, label in _short_sets():
        answers = np.array([model.predict(s.open(), leads=None if label == "A" else "II").predicted for s in segments])
        truth = np.array([label in s.labels for s in segments])
        right = np.c_[(answers == "AF") == truth, np.ones(len(truth))]
        rows.append([title, f"{truth.sum()} of {len(truth)}", share(right[truth]), share(right[~truth])])
    publish("af short", ["short recordings", "with AF", "sensitivity (%)", "specificity (%)"], rows)


def _short_sets() -> Iterator[tuple[str, list[Segment], str]]:
    yield "Challenge 2017's test part", [s for s in challenge2017.database().segments if s.part == "test"], "A"
    yield (
        "Chapman, lead II, without flutter",
        [s for s in chapman.database().segments if "AFLT" not in s.labels],
        "AFIB",
    )
    yield "LUDB, lead II", ludb.diagnoses().segments, "AFIB"


def _f1_cells(counts: list[np.ndarray], classes: list[str], shown: str) -> list[str]:
    metrics = beat_matching.score(np.array(counts), classes)
    return [
        "{:.3f} ({:.3f}–{:.3f})".format(*(metrics[f"end_to_end_f1_{c}{end}"] for end in ("", "_low", "_high")))
        for c in shown
    ]


def beat_classes(runs: Runs) -> None:
    folds = runs.train("experiment=beats_svdb")
    fold_of = pd.read_csv(folds.folder / "predictions.csv", dtype=str).groupby("record")["fold"].first()
    counts, classes = defaultdict(list), folds.model.classes
    for number, segment in enumerate(svdb.beats().segments):
        model = ecgdl.load(folds.folder / "folds" / fold_of[segment.record])
        for lead, title in enumerate(("first", "second")):
            counts[f"{title} lead"].append(confusion(model, replace(segment, channels=(lead,)), "first"))
        if number % 2:
            counts["first lead, of those not tuned on"].append(counts["first lead"][-1])
        counts[f"first lead, first {PEER_S} s"].append(confusion(model, replace(segment, end_s=PEER_S), "first"))
        record = segment.open().load()
        found_s, names = zip(
            *peers.openecg_classed_beats(record.signal[0, : round(PEER_S * record.fs)], record.fs), strict=True
        )
        true_s, true = zip(*(beat for beat in segment.beats if beat[0] < PEER_S), strict=True)
        true_numbers, numbers = (np.array([classes.index(name) for name in own]) for own in (true, names))
        counts[f"first lead, first {PEER_S} s, by openecg"].append(
            beat_matching.beat_confusion(np.array(true_s), true_numbers, np.array(found_s), numbers, len(classes))
        )
    rows = [[name, *_f1_cells(own, classes, "NSV")] for name, own in sorted(counts.items())]
    publish("beats svdb", [f"svdb, {subjects(folds)} subjects", "F1 of N", "F1 of S", "F1 of V"], rows)

    rows = []
    for title, command, mean in [
        ("DS1", "experiment=beats_ds2", "macro_f1"),
        ("DS1, svdb and PTB-XL", "experiment=beats data.test=ds2", "nsvf_f1"),
    ]:
        run = runs.train(command)
        rows.append([title, f"`{command}`", score(run, mean), *(f"{run.metrics[f'f1_{c}']:.3f}" for c in "NSVF")])
    publish("beats ds2", ["trained on", "command", "macro F1 on DS2", "N", "S", "V", "F"], rows)


TABLES = [detector, quality, af, beat_classes]
