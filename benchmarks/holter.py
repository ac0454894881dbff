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
from benchmarks.runs import EC57_HEADER, Runs, cell, ec57_cells, metric_cell, score, share, subjects
from ecgdl.data.database import Segment
from ecgdl.data.databases import challenge2017, chapman, ludb, mitdb, svdb
from ecgdl.evaluation import beat_matching, ec57, episodes
from ecgdl.inference import Predictor, screen
from ecgdl.inference.screening import VERDICTS, survey
from ecgdl.recipes import monitor
from ecgdl.recipes.retiming import FS
from ecgdl.records.annotations import Annotations
from ecgdl.records.beats import r_peaks
from ecgdl.records.physionet import PhysioNet
from ecgdl.runs.api import Run

NOISY_S = 300  # how much of each record gets noise
PEER_S = 180  # how much of it openecg's slow network classes


@dataclass(frozen=True)
class Lead:
    """The first lead of an annotated record."""

    subject: str
    signal: np.ndarray
    fs: float
    marks: Annotations


def first_leads(folder: str) -> Iterator[Lead]:
    """The first lead of each record of a database."""
    source = PhysioNet(None, folder)
    source.fetch_records(source.records(), annotations=True)
    for name in source.records():
        header, _ = source.record(name)
        record = ecgdl.read(header)
        yield Lead(mitdb.subject_of(name), record.signal[0], record.fs, source.annotations(name))


def channels_of(folder: str, name: str) -> np.ndarray:
    """All channels of a record, ECG or not."""
    header, _ = PhysioNet(None, folder).record(name, end_s=NOISY_S)
    return wfdb.rdrecord(str(header.with_suffix(""))).p_signal.T


def with_noise(lead: Lead, noise: np.ndarray, snr_db: float) -> Lead:
    """The lead's first minutes with noise added.

    The ratio is that of WFDB's nst: the power of a sine of the QRS's height, against that of the noise about its mean
    of each second.
    """
    second = round(lead.fs)
    n_samples = round(NOISY_S * lead.fs)
    beats_s = lead.marks.beat_s
    peaks = np.round(beats_s[(beats_s > 1) & (beats_s < NOISY_S)] * lead.fs).astype(int)
    complexes = lead.signal[peaks[:, None] + np.arange(-second // 20, second // 20)]
    height = trim_mean(np.ptp(complexes, axis=1), 0.05)
    noise = noise[:n_samples]
    noise_rms = trim_mean(noise.reshape(-1, second).std(1), 0.05)
    gain = height / 8**0.5 / noise_rms * 10 ** (-snr_db / 20)
    return replace(lead, signal=lead.signal[:n_samples] + gain * noise)


def _screened_beats(signal: np.ndarray, fs: float) -> np.ndarray:
    stream = ecgdl.Record(signal, fs).stream()
    return survey(stream, [0], (0, stream.duration_s))[0]


def _detected(detector: Callable[[np.ndarray, float], np.ndarray], leads: list[Lead]) -> np.ndarray:
    """The counts of matched, annotated and detected beats. Ventricular flutter is left out."""
    counts = np.zeros(3)
    for lead in leads:
        found_s = detector(lead.signal, lead.fs)
        true_s = lead.marks.beat_s[lead.marks.beat_s < len(lead.signal) / lead.fs]
        for rhythm, start_s, end_s in lead.marks.rhythms:
            if rhythm == "VFL":
                found_s = found_s[(found_s < start_s) | (found_s > end_s)]
                true_s = true_s[(true_s < start_s) | (true_s > end_s)]
        matched = (beat_matching.match(true_s, found_s) >= 0).sum()
        counts += [matched, len(true_s), len(found_s)]
    return counts


def detector(_: Runs) -> None:
    """The shipped detector and its peers, on clean and noisy records."""
    clean = list(first_leads("mitdb"))
    trained_on = {*mitdb.DS1, *mitdb.PACED}
    harder_sets = [list(first_leads("svdb"))]
    for noise in channels_of("nstdb", "em")[::-1]:
        harder_sets += [[with_noise(lead, noise, snr_db) for lead in clean] for snr_db in (6, 0)]
    detectors = {
        "`qrs` and `quality`, as in `predict beats`": _screened_beats,
        "`r_peaks`": lambda signal, fs: r_peaks(signal, fs) / fs,
        "NeuroKit2": peers.neurokit_beats,
        "openecg": peers.openecg_beats,
    }
    rows = []
    for name, find in detectors.items():
        by_lead = [_detected(find, [lead]) for lead in clean]
        matched, true, found = np.sum(by_lead, 0)
        row = [name, f"{100 * matched / true:.2f}", f"{100 * matched / found:.2f}"]
        matched, true, found = np.sum(
            [counts for lead, counts in zip(clean, by_lead, strict=True) if lead.subject not in trained_on], 0
        )
        row.append(f"{200 * matched / (true + found):.2f}")
        for leads in harder_sets:
            matched, true, found = _detected(find, leads)
            row.append(f"{200 * matched / (true + found):.2f}")
        rows.append(row)
    header = ["%", "mitdb: sensitivity", "precision", "its unseen people: F1", "svdb: F1"]
    header += ["6 dB", "0 dB", "6 dB, known noise", "0 dB, known noise"]
    publish("qrs", header, rows)


def _verdicts(signal: np.ndarray, fs: float) -> np.ndarray:
    return screen(ecgdl.Record(signal, fs).stream(), [0]).cells


def _verdicts_by_source() -> dict[str, list[np.ndarray]]:
    """The screen's verdict on each second of each recording, by what the recordings are."""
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
        if lead.subject in monitor.VFDB_TEST:
            cells = _verdicts(lead.signal, lead.fs)
            for rhythm, start_s, end_s in lead.marks.rhythms:
                kind = "fibrillation, flutter and tachycardia" if rhythm in monitor.VF_RHYTHMS else "sinus rhythm"
                if rhythm in (*monitor.VF_RHYTHMS, "N"):
                    found[f"two unseen people of vfdb: {kind}"].append(cells[round(start_s) : round(end_s)])
    for lead in first_leads("cudb"):
        if lead.subject in monitor.CUDB_TEST:
            cells = _verdicts(lead.signal, lead.fs)
            is_vf = np.zeros(len(cells), bool)
            for start_s, end_s in lead.marks.fibrillation_s:
                is_vf[round(start_s) : round(min(end_s, len(cells)))] = True
            found["five unseen people of cudb: fibrillation"].append(cells[is_vf])
            found["five unseen people of cudb: the rest"].append(cells[~is_vf])
    alarms = PhysioNet(None, "challenge-2015")
    for name in filter(monitor.is_pulse_test, monitor.alarm_records(alarms)):
        waves = monitor.pulse_waves(alarms.record(name)[0])
        found["unseen pulse and pressure waves of Challenge 2015"] += [_verdicts(wave, FS) for wave in waves]
    for name, title in ("em", "electrode motion"), ("ma", "muscle noise"), ("bw", "baseline wander"):
        found[f"nstdb's second channel: {title}"] = [_verdicts(channels_of("nstdb", name)[1], 360)]
    white_noise = np.random.default_rng(0).normal(0, 0.2, NOISY_S * 250)
    found["white noise"] = [_verdicts(white_noise, 250)]
    names = PhysioNet(None, "fantasia").records()
    found["fantasia's respiration"] = [_verdicts(channels_of("fantasia", name)[0], 250) for name in names]
    return found


def quality(_: Runs) -> None:
    """How much of each kind of signal the screen passes."""
    verdicts = {name: np.concatenate(parts) for name, parts in _verdicts_by_source().items()}
    rows = []
    for name in sorted(verdicts, key=lambda name: verdicts[name].mean()):
        counts = np.bincount(verdicts[name], minlength=len(VERDICTS))
        readable_s, fibrillation_s, *unusable_s = counts
        cells = [f"{100 * time_s / counts.sum():.2f}" for time_s in (readable_s, fibrillation_s, sum(unusable_s))]
        rows.append([name, round(counts.sum() / 60), *cells])
    publish("quality", ["% of the time", "minutes", "readable", "`VF`", "unusable"], rows)


def pure_minutes(lead: Lead) -> Iterator[tuple[np.ndarray, bool]]:
    """The minutes that lie wholly in AF or wholly outside it, flutter apart, and which of the two."""
    for start_s in range(0, int(len(lead.signal) / lead.fs) - 59, 60):
        end_s = start_s + 60
        rhythms = {name for name, begin, end in lead.marks.rhythms if begin < end_s and end > start_s}
        is_af = rhythms == {"AFIB"}
        if is_af or not rhythms & {"AFIB", "AFL"}:
            yield lead.signal[round(start_s * lead.fs) : round(end_s * lead.fs)], is_af


def af_episodes(runs: Runs, data: str) -> Run:
    """The shipped af on the whole recordings of a `data` option."""
    return runs.evaluate("af", f"data={data}")


def _counted_share(counts: np.ndarray) -> str:
    right, total = counts.sum(0)
    return f"{share(counts)}: {right:.0f} of {total:.0f}"


def _af_by_minute(model: Predictor) -> None:
    judges = {"`af`": lambda signal, fs: model.predict(signal, fs).predicted == "AF", "openecg": peers.openecg_is_af}
    leads = list(first_leads("mitdb"))
    rows = []
    for name, finds_af in judges.items():
        # For each subject: without and with AF, the minutes that are judged right and all of them.
        counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, 2)))
        for lead in leads:
            for signal, is_af in pure_minutes(lead):
                is_right = finds_af(signal, lead.fs) == is_af
                counts[lead.subject][int(is_af)] += [is_right, 1]
        without_af, with_af = np.array(list(counts.values())).swapaxes(0, 1)
        rows.append([name, _counted_share(with_af), _counted_share(without_af)])
    publish("af minutes", ["mitdb's minutes", "sensitivity (%)", "specificity (%)"], rows)


def _af_by_episode(runs: Runs) -> None:
    scored = {data: af_episodes(runs, data) for data in ("afdb_beat_times", "mitdb_rhythms")}
    rows = []
    for name in episodes.METRICS:
        rows.append([name.replace("_", " "), *(cell(run, name) for run in scored.values())])
    titles = [f"`{data}`, {subjects(run)} subjects" for data, run in scored.items()]
    publish("af episodes", ["%", *titles], rows)


def _af_in_short_recordings(model: Predictor) -> None:
    challenge_test = [segment for segment in challenge2017.database().segments if segment.part == "test"]
    without_flutter = [segment for segment in chapman.database().segments if "AFLT" not in segment.labels]
    rows = []
    for title, segments, lead, label in [
        ("Challenge 2017's test part", challenge_test, None, "A"),
        ("Chapman, lead II, without flutter", without_flutter, "II", "AFIB"),
        ("LUDB, lead II", ludb.diagnoses().segments, "II", "AFIB"),
    ]:
        found_af = np.array([model.predict(segment.open(), leads=lead).predicted == "AF" for segment in segments])
        is_af = np.array([label in segment.labels for segment in segments])
        counts = np.c_[found_af == is_af, np.ones(len(segments))]
        rows.append([title, f"{is_af.sum()} of {len(segments)}", share(counts[is_af]), share(counts[~is_af])])
    publish("af short", ["short recordings", "with AF", "sensitivity (%)", "specificity (%)"], rows)


def af(runs: Runs) -> None:
    """The shipped af by the minute, by episode and on short recordings."""
    model = ecgdl.load("af")
    _af_by_minute(model)
    _af_by_episode(runs)
    _af_in_short_recordings(model)


def _openecg_confusion(segment: Segment, classes: list[str]) -> np.ndarray:
    """The `beat_confusion` of openecg, in the first `PEER_S` of the first lead."""
    record = segment.open().load()
    found = peers.openecg_classed_beats(record.signal[0, : round(PEER_S * record.fs)], record.fs)
    annotated = [(time_s, name) for time_s, name in segment.beats if time_s < PEER_S]
    return beat_matching.beat_confusion(
        annotated_s=np.array([time_s for time_s, _ in annotated]),
        true=np.array([classes.index(name) for _, name in annotated]),
        detected_s=np.array([time_s for time_s, _ in found]),
        predicted=np.array([classes.index(name) for _, name in found]),
        n_classes=len(classes),
    )


def beats_svdb(runs: Runs) -> None:
    """The recipe of the shipped beats on svdb: each record by the fold that was not trained on it."""
    folds = runs.train("experiment=beats_svdb")
    fold_of = pd.read_csv(folds.folder / "predictions.csv", dtype=str).groupby("record")["fold"].first()
    classes = folds.model.classes
    confusions = defaultdict(list)
    ec57_counts = defaultdict(list)
    for number, segment in enumerate(svdb.beats().segments):
        model = ecgdl.load(folds.folder / "folds" / fold_of[segment.record])
        for channels, title in ((0,), "first lead"), (None, "both leads"):
            counts = model.output.count(model, replace(segment, channels=channels), "first")
            confusions[title].append(counts.confusion)
            ec57_counts[title].append(counts.ec57)
        if number % 2:
            confusions["both leads, of those not tuned on"].append(confusions["both leads"][-1])
        counts = model.output.count(model, replace(segment, channels=(0,), end_s=PEER_S), "first")
        confusions[f"first lead, first {PEER_S} s"].append(counts.confusion)
        confusions[f"first lead, first {PEER_S} s, by openecg"].append(_openecg_confusion(segment, classes))

    rows = []
    for title in sorted(confusions):
        metrics = beat_matching.score(np.array(confusions[title]), classes)
        rows.append([title, *(metric_cell(metrics, f"end_to_end_f1_{name}") for name in "NSV")])
    publish("beats svdb", [f"svdb, {subjects(folds)} subjects", "F1 of N", "F1 of S", "F1 of V"], rows)
    rows = [[title, *ec57_cells(ec57.score(np.array(counts)))] for title, counts in ec57_counts.items()]
    publish("beats svdb ec57", ["svdb, %", *EC57_HEADER], rows)


def beats_ds2(runs: Runs) -> None:
    """The recipe of the shipped beats on DS2: at the annotated beats in de Chazal's classes, and by EC57's rules."""
    rows = []
    ec57_rows = []
    for title, command, mean in [
        ("DS1", "experiment=beats_ds2", "macro_f1"),
        ("DS1, svdb and PTB-XL", "experiment=beats data.test=ds2", "nsvf_f1"),
    ]:
        run = runs.train(command)
        per_class = [f"{run.metrics[f'f1_{name}']:.3f}" for name in "NSVF"]
        rows.append([title, f"`{command}`", score(run, mean), *per_class])
        whole_records = runs.evaluate(run, "data=mitdb_beats data.leads=[MLII] report.by=[]", part="test")
        ec57_rows.append([title, *ec57_cells(whole_records.metrics)])
    publish("beats ds2", ["trained on", "command", "macro F1 on DS2", "N", "S", "V", "F"], rows)
    publish("beats ds2 ec57", ["DS2 in %, trained on", *EC57_HEADER], ec57_rows)


def fast_and_irregular(_: Runs) -> None:
    """How many beats the shipped beats calls S where there should be next to none."""
    model = ecgdl.load("beats")
    resting = [segment for segment in chapman.database().segments if "PAC" not in segment.labels]
    minutes = PhysioNet(None, "aftdb")
    sets = {
        "Chapman, sinus tachycardia": [segment.open() for segment in resting if "STACH" in segment.labels],
        "Chapman, atrial fibrillation": [segment.open() for segment in resting if "AFIB" in segment.labels],
        "aftdb, atrial fibrillation": [minutes.record(name)[0] for name in minutes.records()],
    }
    rows = []
    for title, records in sets.items():
        counts = [model.predict(record).counts for record in records]
        rows.append([title, len(records), share([(count["S"], sum(count.values())) for count in counts])])
    publish("beats false s", ["unseen recordings", "count", "beats called S (%)"], rows)


TABLES = [fast_and_irregular, detector, quality, af, beats_svdb, beats_ds2]
