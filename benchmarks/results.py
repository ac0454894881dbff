"""Trains what docs/results.md reports, and rewrites its tables, those of the README and the cards, and its pictures.

    python -m benchmarks.results [TABLE ...] [--runs FOLDER]

`$ECGDL_DATA` is the data root. `$ECGDL_REFERENCE` may hold `alexnet_imagenet_features.pth`, to be used in place of
torchvision's download.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from benchmarks import codec_ratio, events, findings, fitness, holter, twelve_lead, waves, whole_databases, wild
from benchmarks.few_labels import few_labels, hidden_labels
from benchmarks.hospitals import hospitals
from benchmarks.imagenet import imagenet
from benchmarks.in_turn import in_turn
from benchmarks.pages import DOCS, publish
from benchmarks.runs import EC57_HEADER, Runs, cell, ec57_cells, score, subjects
from benchmarks.tolerance import tolerance
from ecgdl.cli.train import keep_freed_memory

RHYTHM = "experiment=arr_chf_nsr data.window_s=14.9"


def _papers(runs: Runs) -> list[list[object]]:
    """The headline's rows of methods that are trained here."""
    rows: list[list[object]] = []
    run = runs.train("experiment=cwt_alexnet split=kfold")
    leaky = runs.train("experiment=cwt_alexnet split=paper")
    task = "ARR, CHF or NSR by scalogram and AlexNet: accuracy (%)"
    rows.append([task, cell(leaky, "accuracy"), cell(run, "accuracy"), subjects(run), "98.67 (PDF-CWT)"])

    run = runs.train("experiment=modwt_mi method=linear")
    leaky = runs.train("experiment=modwt_mi method=linear split=paper")
    task = "infarction from wavelet correlations: error (%)"
    rows.append([task, cell(leaky, "error"), cell(run, "error"), subjects(run), "4.0"])

    run = runs.train("experiment=mitdb_beats")
    rows.append(["mitdb beats, DS2: macro F1", "", score(run, "macro_f1"), subjects(run), "0.688"])

    run = runs.train(whole_databases.CHALLENGE)
    rows.append(["Challenge 2017: mean F1 of N, A and O", "", score(run, "challenge_f1"), subjects(run), "0.83"])
    return rows


def _shipped(runs: Runs) -> list[list[object]]:
    """The headline's rows of the shipped models."""
    rows: list[list[object]] = []
    for task, labels in ("PTB-XL's 5 superclasses", "superclasses"), ("PTB-XL's 71 statements", "statements"):
        run = twelve_lead.on_ptbxl(runs, labels)
        published = whole_databases.PUBLISHED[labels]
        rows.append([f"{task}, by `twelve_lead`: macro AUROC", "", score(run, "auroc"), subjects(run), published])

    run = twelve_lead.on_chapman(runs)
    rows.append(["five findings of Chapman, by the same: macro AUROC", "", score(run, "auroc"), subjects(run), ""])

    run = holter.af_episodes(runs, "afdb_beat_times")
    task = "AF in afdb's beat times, by `af`: sensitivity and specificity (%)"
    both = f"{cell(run, 'duration_sensitivity')} and {cell(run, 'duration_specificity')}"
    rows.append([task, "", both, subjects(run), "97.1, 98.3"])

    run = waves.in_lead_ii(runs)
    task = "LUDB's boundaries in lead II, by `waves`: macro F1"
    rows.append([task, "", score(run, "macro_f1"), subjects(run), "0.963"])
    return rows


def headline(runs: Runs) -> None:
    """The README's table."""
    header = ["task", "paper's protocol, which leaks", "unseen patients", "test subjects", "published"]
    publish("headline", header, _papers(runs) + _shipped(runs))


def default(runs: Runs) -> None:
    """The run without overrides, and its picture of scalograms."""
    run = runs.train("", plots=True)
    publish("default", ["test subjects", "accuracy (%)"], [[subjects(run), cell(run, "accuracy")]])
    events = EventAccumulator(str(run.folder / "tensorboard")).Reload()
    tag = next(tag for tag in events.Tags()["images"] if tag.endswith("samples"))
    (DOCS / "scalograms.png").write_bytes(events.Images(tag)[-1].encoded_image_string)


def scalograms(runs: Runs) -> None:
    """ARR, CHF and NSR, under the papers' split and on unseen subjects."""
    commands = [
        f"experiment={name} split={split}"
        for name in ("cwt_alexnet", "pdf_cwt_alexnet")
        for split in ("paper", "kfold")
    ]
    rows = []
    for command in *commands, RHYTHM, "experiment=arr_chf_nsr":
        run = runs.train(command)
        rows.append([f"`{command}`", subjects(run), cell(run, "accuracy"), cell(run, "balanced_accuracy")])
    publish("scalograms", ["command", "test subjects", "accuracy", "balanced accuracy"], rows)


def ds2(runs: Runs) -> None:
    """`experiment=mitdb_beats` with three seeds."""
    command = "experiment=mitdb_beats"
    seeds = [runs.train(command), runs.train(f"{command} seed=1"), runs.train(f"{command} seed=2")]
    row = [subjects(seeds[0]), *(score(run, "macro_f1") for run in seeds), "0.688"]
    publish("ds2", ["test subjects", "seed 0", "seed 1", "seed 2", "published"], [row])


def beats(runs: Runs) -> None:
    """The model of seed 0 on two databases: at the annotated beats, at the detected ones, and by EC57's rules."""
    model = runs.train("experiment=mitdb_beats")
    scored = {
        "mitdb DS2": runs.evaluate(model, "data=mitdb_beats", part="test"),
        "svdb": runs.evaluate(model, "data=svdb_beats"),
    }
    rows = []
    for name, run in scored.items():
        for at, prefix in ("annotated", ""), ("detected", "end_to_end_"):
            rows.append([name, subjects(run), at, *(score(run, f"{prefix}f1_{beat}") for beat in "NSV")])
    publish("beats", ["data", "subjects", "beats", "F1 of N", "F1 of S", "F1 of V"], rows)
    rows = [[name, *ec57_cells(run.metrics)] for name, run in scored.items()]
    publish("beats ec57", ["%", *EC57_HEADER], rows)


def infarction(runs: Runs) -> None:
    """Each classifier of wavelet correlations on ptbdb."""
    published_errors = {"linear": 4, "quadratic": 10, "shrinkage": "", "kullback_leibler": 35, "chernoff": 70}
    rows = []
    for method, published in published_errors.items():
        command = f"experiment=modwt_mi method={method}"
        selects = method in ("linear", "quadratic")
        leaky = cell(runs.train(f"{command} split=paper"), "error") if selects else "selects nothing"
        rows.append([f"`{method}`", cell(runs.train(command), "error"), leaky, published])
    publish("infarction", ["`method=`", "selected inside each fold", "`split=paper`", "the paper, 200 patients"], rows)


def simulations(runs: Runs) -> None:
    """The errors on the two simulations of the paper on wavelet correlations."""
    rows = []
    published = {"var": (2.08, 3.69, 0.43), "varcor": (0.08, 0.02, 0.0), "cor": (0.58, 0.1, 0.15)}
    for features, errors in published.items():
        command = "experiment=modwt_varma split=paper transform.wavelet=haar data.n_samples=512 data.repetitions=100"
        found = [runs.train(f"{command} transform.features={features} data.noise={noise}") for noise in (1, 2, 3)]
        cells = [cell(run, "error", digits=2) for run in found]
        rows.append([f"`{features}`", *cells, ", ".join(f"{error:.2f}" for error in errors)])
    publish("varma", ["features", "noise 1", "noise 2", "noise 3", "the paper"], rows)

    rows = []
    for gain, error in {1.25: "22.15", 1.5: "6.65", 1.75: "1.78", 2.0: "0.39"}.items():
        run = runs.train(f"experiment=modwt_synthetic split=paper data.t_wave_gain={gain}")
        rows.append([gain, cell(run, "error"), error])
    publish("synthetic heart", ["λ", "ecgdl", "the paper"], rows)


def fibrillation(runs: Runs) -> None:
    """The filter bank against RR intervals, on classes that differ in rhythm, in recorder or in both."""
    rows = []
    for data, differs in [
        ("af_short", "rhythm and recorder"),
        ("challenge2017_af", "rhythm alone"),
        ("recorders", "recorder and people alone"),
    ]:
        command = f"experiment=filterbank_af data={data}"
        if data == "challenge2017_af":
            command += " split.repeats=5"
        bank = runs.train(command)
        rhythm = "" if data == "recorders" else cell(runs.train(f"experiment=rr_af data={data}"), "balanced_accuracy")
        rows.append([f"`{data}`", differs, subjects(bank), cell(bank, "balanced_accuracy"), rhythm])
    header = ["`data=`", "the classes differ in", "subjects", "`experiment=filterbank_af`", "`experiment=rr_af`"]
    publish("fibrillation", header, rows)


def chaos(runs: Runs) -> None:
    """The mean D2 and λ of five rhythms, and how well they tell them apart."""
    run = runs.train("experiment=chaos_arrhythmia")
    rows = []
    for code, name, d2, lyapunov in [
        ("NR", "normal", 3.27, 8.18),
        ("VC", "couplet", 2.54, 17.36),
        ("VT", "tachycardia", 3.07, 13.55),
        ("VB", "bigeminy", 2.71, 12.11),
        ("VF", "fibrillation", 2.93, 13.20),
    ]:
        rows.append([name, run.metrics[f"d2_mean_{code}"], d2, run.metrics[f"lyapunov_mean_{code}"], lyapunov])
    publish("chaos", ["class", "mean D2", "the paper", "mean λ (bits/s)", "the paper"], rows)
    splits = {"unseen subjects": run, "`split=paper`": runs.train("experiment=chaos_arrhythmia split=paper")}
    rows = [[name, subjects(run), cell(run, "balanced_accuracy")] for name, run in splits.items()]
    publish("chaos classes", ["Bayes, five classes", "test subjects", "balanced accuracy (%)"], rows)


def encoder(runs: Runs) -> None:
    """The PRDN of the wavelet network."""
    run = runs.train("experiment=wavelet_compressor")
    row = [subjects(run), *(cell(run, name) for name in ("prdn_encoder", "prdn", "prdn_paper"))]
    publish("encoder", ["test subjects", "the encoder alone", "refined", "the paper's 100 steps"], [row])


def compression(_: Runs) -> None:
    """The tables of `codec_ratio`."""
    codec_ratio.main()


TABLES = [
    default,
    *whole_databases.TABLES,
    *twelve_lead.TABLES,
    hospitals,
    few_labels,
    hidden_labels,
    *holter.TABLES,
    *wild.TABLES,
    *waves.TABLES,
    *findings.TABLES,
    *fitness.TABLES,
    *events.TABLES,
    scalograms,
    imagenet,
    ds2,
    beats,
    infarction,
    simulations,
    fibrillation,
    chaos,
    encoder,
    compression,
    tolerance,
    in_turn,
    headline,
]


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"{', '.join(tables)}; by default all")
    parser.add_argument("--runs", type=Path, help="keep the runs here and use them again: empty it after an edit")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no table {', '.join(unknown)}: choose from {', '.join(tables)}")
    keep_freed_memory()
    logging.getLogger("ecgdl.inference").setLevel(logging.ERROR)  # a note for each of thousands of recordings
    torch.set_num_threads(1)  # the count of threads changes the rounding
    with tempfile.TemporaryDirectory() as scratch:
        runs = Runs(arguments.runs or Path(scratch))
        for name in arguments.tables or tables:
            tables[name](runs)


if __name__ == "__main__":
    main()
