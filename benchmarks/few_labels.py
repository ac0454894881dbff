"""What fine-tuning twelve_lead gains with few labels, on targets that are none of its classes."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs, average, difference_cell, mean_estimate, subjects
from ecgdl.data.database import Database
from ecgdl.data.databases import chapman, ludb
from ecgdl.evaluation.intervals import Estimate
from ecgdl.files import JOIN, write_csv
from ecgdl.records.physionet import PhysioNet
from ecgdl.runs.api import Run

SIZES = (50, 200)
_SEEDS = (0, 1, 2)
_FOLDS = 3
_PTBXL_PART = 500  # subjects to draw the training part from, and as many to test
_FEWEST_CASES = 20
_TUNED = "experiment=finetune"
_FROM_SCRATCH = "experiment=ptbxl trainer.min_epoch_batches=5"
_SHARED = "data=manifest data.screen=false split.val_fraction=0"


@dataclass(frozen=True)
class Target:
    """Labelled recordings, and how they are divided.

    Args:
        name: The title of its rows.
        manifest: Its recordings and labels.
        n_train: The subjects that a model could be trained on.
        repeats: The overrides of each run. The metrics are means over those.
    """

    name: str
    manifest: Path
    n_train: int
    repeats: list[str]

    def train(self, runs: Runs, experiment: str, size: int) -> list[Run]:
        """Its runs with so many training subjects, who are the same for every experiment."""
        fraction = min(size / self.n_train, 1)
        command = f"{experiment} {_SHARED} data.label_fraction={fraction:.4f}"
        return [runs.train(f"{command} {repeat}", data=self.manifest) for repeat in self.repeats]


def _of_ptbxl(folder: Path) -> list[Target]:
    """Sex, age and axis in fold 10, which has had no part in twelve_lead."""
    source = PhysioNet(None, "ptb-xl", "1.0.3")
    table = pd.read_csv(source.file("ptbxl_database.csv"))
    table = table[(table["strat_fold"] == 10) & table["heart_axis"].notna()]
    table = table.drop_duplicates("patient_id").sample(2 * _PTBXL_PART, random_state=0)
    source.fetch_records(list(table["filename_lr"]))
    paths = [source.folder.absolute() / f"{name}.hea" for name in table["filename_lr"]]
    parts = ["train"] * _PTBXL_PART + ["test"] * _PTBXL_PART
    labels = {
        "sex": table["sex"] == 1,
        "age over 60": table["age"] > 60,
        "left axis": table["heart_axis"].isin(["LAD", "ALAD"]),
    }
    targets = []
    for name, label in labels.items():
        manifest = folder / f"{name}.csv"
        rows = zip(paths, label.map({True: "yes", False: "no"}), table["patient_id"], parts, strict=True)
        write_csv(manifest, ["path", "label", "subject", "split"], rows)
        repeats = [f"split=official seed={seed}" for seed in _SEEDS]
        targets.append(Target(f"PTB-XL: {name}", manifest, n_train=_PTBXL_PART, repeats=repeats))
    return targets


def _own_findings(title: str, database: Database, folder: Path) -> Target:
    """The commoner findings that twelve_lead has no class for, cross-validated."""
    known = ecgdl.load("twelve_lead").classes
    counts = Counter(label for segment in database.segments for label in segment.labels)
    own = sorted(name for name, count in counts.items() if count >= _FEWEST_CASES and name not in known)
    rows = []
    for segment in database.segments:
        label = JOIN.join(name for name in own if name in segment.labels)
        rows.append([Path(segment.source).absolute(), label, segment.subject])
    manifest = folder / f"{database.name}.csv"
    write_csv(manifest, ["path", "label", "subject"], rows)
    return Target(
        f"{title}: {', '.join(own)}",
        manifest,
        n_train=len(rows) - len(rows) // _FOLDS,
        repeats=[f"task=multilabel split=kfold split.folds={_FOLDS}"],
    )


def _cells(scratch: Estimate, tuned: Estimate) -> list[str]:
    return [f"{scratch.value[0]:.3f}", f"{tuned.value[0]:.3f}", difference_cell(tuned.minus(scratch))]


def few_labels(runs: Runs) -> None:
    """Fine-tuning against training from scratch, on the same few subjects."""
    folder = runs.folder / "manifests"
    folder.mkdir(parents=True, exist_ok=True)
    targets = [
        *_of_ptbxl(folder),
        _own_findings("Chapman", chapman.database(max_records=300), folder),
        _own_findings("LUDB", ludb.diagnoses(), folder),
    ]
    rows = []
    for size in SIZES:
        scratch = []
        tuned = []
        for target in targets:
            tuned_runs = target.train(runs, _TUNED, size)
            tuned.append(mean_estimate(tuned_runs, "auroc"))
            scratch.append(mean_estimate(target.train(runs, _FROM_SCRATCH, size), "auroc"))
            counts = [min(size, target.n_train), subjects(tuned_runs[0])]
            rows.append([target.name, *counts, *_cells(scratch[-1], tuned[-1])])
        rows.append(["**mean**", size, "", *_cells(average(scratch), average(tuned))])
    header = ["target", "training subjects", "test subjects", "from scratch", "fine-tuned", "its paired gain"]
    publish("few labels", header, rows)
