"""The tables of the shipped waves, which stand in its card."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

import ecgdl
from benchmarks import peers
from benchmarks.holter import channels_of, first_leads, with_noise
from benchmarks.pages import publish
from benchmarks.runs import Runs, score, share, subjects
from ecgdl.data.database import Segment
from ecgdl.data.databases import chapman, ludb
from ecgdl.data.databases.waves import CLASSES
from ecgdl.data.spans import sample_labels
from ecgdl.evaluation import events
from ecgdl.inference import Intervals, Predictor
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.physionet import PhysioNet
from ecgdl.runs.api import Run
from ecgdl.tasks import Segmentation

NAMES = events.boundary_names(CLASSES)
_FS = 500


def _scored(segments: list[Segment], find: Callable[[np.ndarray, float], dict[str, np.ndarray]]) -> dict[str, float]:
    """The metrics of a method that gives the times of boundaries, by the task's own rules."""
    rows = []
    for segment in segments:
        lead = segment.open().load().signal[segment.channels[0]]
        n_samples = len(lead)
        true = sample_labels(segment.spans, CLASSES, _FS, np.zeros(1, int), n_samples, n_samples)[0]
        detected = {}
        for name, times_s in find(lead, _FS).items():
            samples = np.round(times_s * _FS).astype(int)
            detected[name] = samples[(samples > 0) & (samples < n_samples)]
        pairs = events.matched(true, detected, CLASSES, fs=_FS, tolerance_s=Segmentation().tolerance_s)
        rows += [(segment.subject, *pair) for pair in pairs]
    table = pd.DataFrame(rows, columns=["subject", "boundary", "true_s", "predicted_s"])
    return events.score(table, NAMES)


def in_lead_ii(runs: Runs) -> Run:
    """The model on lead II of LUDB's test part."""
    return runs.evaluate("waves", "data=ludb data.marked_leads=[II] report.by=[]", part="test")


def boundaries(runs: Runs) -> None:
    """Each boundary in lead II beside NeuroKit2's, and the mean in each lead."""
    run = in_lead_ii(runs)
    tested = [segment for segment in ludb.marked_waves(None, ["II"]).segments if segment.part == "test"]
    peer = _scored(tested, peers.neurokit_waves)
    rows = []
    for name in NAMES:
        within = f"{1000 * Segmentation().tolerance_s(name):g}"
        error = f"{run.metrics[f'bias_ms_{name}']:+.1f} ± {run.metrics[f'deviation_ms_{name}']:.1f}"
        rows.append([name.replace("_", " "), within, score(run, f"f1_{name}"), error, peer[f"f1_{name}"]])
    rows.append(["mean", "", score(run, "macro_f1"), "", peer["macro_f1"]])
    header = [f"lead II, {subjects(run)} subjects", "within (ms)", "F1", "error (ms)", "NeuroKit2's F1"]
    publish("waves II", header, rows)

    run = runs.evaluate("waves", "data=ludb report.by=[lead]", part="test")
    per_lead = [run.metrics[f"by_lead_{lead}_macro_f1"] for lead in TWELVE_LEADS]
    publish("waves leads", ["all leads", *TWELVE_LEADS], [[score(run, "macro_f1"), *per_lead]])


def _in_complexes(result: Intervals, beats_s: np.ndarray) -> np.ndarray:
    """The annotated beats in a QRS, and all of them; the QRS complexes with such a beat, and all of them."""
    starts, ends = result.of("QRS").T
    beats_s = beats_s[beats_s < result.span_s[1]]
    held = np.searchsorted(beats_s, ends, "right") - np.searchsorted(beats_s, starts)
    return np.array([[held.sum(), len(beats_s)], [(held > 0).sum(), len(held)]])


def _on_holters(model: Predictor) -> None:
    source = PhysioNet(None, "mitdb")
    noise = channels_of("nstdb", "em")[1]
    counts: dict[str, dict[str, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros((2, 2))))
    for name, lead in zip(source.records(), first_leads("mitdb"), strict=True):
        header, _ = source.record(name)
        noisy = with_noise(lead, noise, snr_db=12)
        results = {
            "both leads": model.predict(header),
            "the first lead": model.predict(lead.signal, lead.fs),
            "its first 5 min, with electrode motion at 12 dB": model.predict(noisy.signal, lead.fs),
        }
        for title, result in results.items():
            counts[title][lead.subject] += _in_complexes(result, lead.marks.beat_s)

    rows = []
    for title, by_subject in counts.items():
        stacked = np.array(list(by_subject.values()))
        rows.append([title, share(stacked[:, 0]), share(stacked[:, 1])])
    publish("waves mitdb", ["mitdb", "annotated beats in a QRS (%)", "QRS complexes with a beat (%)"], rows)


def _in_fibrillation(model: Predictor) -> None:
    all_of_ludb = ludb.diagnoses().segments
    sets = {
        "LUDB's test part": [segment for segment in all_of_ludb if int(segment.record) % 4 == 0],
        "all of LUDB, most of which trained it": all_of_ludb,
        "Chapman": chapman.database().segments,
    }
    rows = []
    for title, segments in sets.items():
        with_af = [segment for segment in segments if "AFIB" in segment.labels]
        row = [title, len(with_af)]
        for leads in "II", None:
            waves: Counter[str] = Counter()
            for segment in with_af:
                waves.update(model.predict(segment.open(), leads=leads).counts)
            row.append(f"{100 * waves['P'] / waves['QRS']:.1f}")
        rows.append(row)
    publish("waves af", ["with AF", "records", "P waves for 100 beats: lead II", "all leads"], rows)


def elsewhere(_: Runs) -> None:
    """Where no waves are marked: the QRS complexes of mitdb, and false P waves in atrial fibrillation."""
    model = ecgdl.load("waves")
    _on_holters(model)
    _in_fibrillation(model)


TABLES = [boundaries, elsewhere]
