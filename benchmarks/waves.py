"""The tables of the shipped waves, which stand in its card."""

from collections import defaultdict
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
from ecgdl.inference import Intervals
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.physionet import PhysioNet
from ecgdl.runs.api import Run
from ecgdl.tasks import Segmentation

NAMES = events.boundary_names(CLASSES)
_FS = 500


def _scored(segments: list[Segment], find: Callable[[np.ndarray, float], dict[str, np.ndarray]]) -> dict[str, float]:
    """By the task's own rules, for a method that gives the times of boundaries."""
    rows = []
    for segment in segments:
        record = segment.open().load()
        n = record.signal.shape[1]
        true = sample_labels(segment.spans, CLASSES, _FS, np.zeros(1, int), n, n)[0]
        samples = {
            name: np.round(times * _FS).astype(int)
            for name, times in find(record.signal[segment.channels[0]], _FS).items()
        }
        inside = {name: own[(own > 0) & (own < n)] for name, own in samples.items()}
        rows += [
            (segment.subject, *row) for row in events.matched(true, inside, CLASSES, _FS, Segmentation().tolerance_s)
        ]
    return events.score(pd.DataFrame(rows, columns=["subject", "boundary", "true_s", "predicted_s"]), NAMES)


def in_lead_ii(runs: Runs) -> Run:
    return runs.evaluate("waves", "data=ludb data.marked_leads=[II] report.by=[]", "test")


def boundaries(runs: Runs) -> None:
    run = in_lead_ii(runs)
    peer = _scored([s for s in ludb.marked_waves(None, ["II"]).segments if s.part == "test"], peers.neurokit_waves)
    rows = []
    for name in NAMES:
        within = f"{1000 * Segmentation().tolerance_s(name):g}"
        error = f"{run.metrics[f'bias_ms_{name}']:+.1f} ± {run.metrics[f'deviation_ms_{name}']:.1f}"
        rows.append([name.replace("_", " "), within, score(run, f"f1_{name}"), error, peer[f"f1_{name}"]])
    rows.append(["mean", "", score(run, "macro_f1"), "", peer["macro_f1"]])
    publish(
        "waves II", [f"lead II, {subjects(run)} subjects", "within (ms)", "F1", "error (ms)", "NeuroKit2's F1"], rows
    )

    run = runs.evaluate("waves", "data=ludb report.by=[lead]", "test")
    row = [score(run, "macro_f1"), *(run.metrics[f"by_lead_{lead}_macro_f1"] for lead in TWELVE_LEADS)]
    publish("waves leads", ["all leads", *TWELVE_LEADS], [row])


def _in_complexes(result: Intervals, beats_s: np.ndarray) -> np.ndarray:
    """The annotated beats in a QRS, and all of them; the QRS complexes with such a beat, and all of them."""
    starts, ends = result.of("QRS").T
    beats_s = beats_s[beats_s < result.span_s[1]]
    held = np.searchsorted(beats_s, ends, "right") - np.searchsorted(beats_s, starts)
    return np.array([[held.sum(), len(beats_s)], [(held > 0).sum(), len(held)]])


def elsewhere(_: Runs) -> None:
    model, source, noise = ecgdl.load("waves"), PhysioNet(None, "mitdb"), channels_of("nstdb", "em")[1]
    counts: dict[str, dict[str, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros((2, 2))))
    for name, lead in zip(source.records(), first_leads("mitdb"), strict=True):
        noisy = with_noise(lead, noise, 12)
        for title, result in {
            "both leads": model.predict(source.record(name)[0]),
            "the first lead": model.predict(lead.signal, lead.fs),
            "its first 5 min, with electrode motion at 12 dB": model.predict(noisy.signal, lead.fs),
        }.items():
            counts[title][lead.subject] += _in_complexes(result, lead.marks.beat_s)
    rows = [[title, *map(share, np.array(list(own.values())).swapaxes(0, 1))] for title, own in counts.items()]
    publish("waves mitdb", ["mitdb", "annotated beats in a QRS (%)", "QRS complexes with a beat (%)"], rows)

    rows = []
    for title, segments in {
        "LUDB's test part": [s for s in ludb.diagnoses().segments if int(s.record) % 4 == 0],
        "all of LUDB, most of which trained it": ludb.diagnoses().segments,
        "Chapman": chapman.database().segments,
    }.items():
        row = [title, sum("AFIB" in s.labels for s in segments)]
        for leads in "II", None:
            found = [model.predict(s.open(), leads=leads).counts for s in segments if "AFIB" in s.labels]
            row.append(f"{100 * sum(own['P'] for own in found) / sum(own['QRS'] for own in found):.1f}")
        rows.append(row)
    publish("waves af", ["with AF", "records", "P waves for 100 beats: lead II", "all leads"], rows)


TABLES = [boundaries, elsewhere]
