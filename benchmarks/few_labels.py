"""What fine-tuning twelve_lead gains with few labels, on targets that are none of its classes."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs, average, difference_cell, mean_estimate, subjects
from ecgdl.data.database import Database
from ecgdl.data.databases import chapman, ludb, ptbxl
from ecgdl.evaluation.intervals import Estimate
from ecgdl.files import JOIN, write_csv
from ecgdl.records.physionet import PhysioNet
from ecgdl.runs.api import Run

SIZES = (50, 200)
_SEEDED = [f"split=official seed={seed}" for seed in (0, 1, 2)]
_COLUMNS = ["path", "label", "subject", "split"]
_HEADER = ["target", "training subjects", "test subjects", "from scratch", "fine-tuned", "its paired gain"]
_FOLDS = 3
_PTBXL_PART = 500  # subjects to draw the training part from, and as many to test
_FEWEST_CASES = 20
_TUNED = "experiment=finetune"
_FROM_SCRATCH = "experiment=ptbxl trainer.min_epoch_batches=5"
_SHARED = "data=manifest data.screen=false split.val_fraction=0"
_ONE_NETWORK = "model=state_space"
_TRIAL = f"experiment=twelve_lead {_ONE_NETWORK} data.batch_size=64 trainer.max_epochs=16"
# For each target, the classes that the trial model is not trained on: itself, its kin and its superclass.
_HIDDEN = {
    "LVH": ("LVH", "HYP", "VCLVH", "RVH", "SEHYP", "LAO/LAE", "RAO/RAE", "HVOLT", "LVOLT"),
    "1AVB": ("1AVB", "CD", "LPR", "2AVB", "3AVB"),
    "IRBBB": ("IRBBB", "CD", "CRBBB"),
    "IMI": ("IMI", "MI", "ILMI", "IPMI", "IPLMI"),
    "PVC": ("PVC", "BIGU", "TRIGU"),
}
_HIDDEN_PART = 300  # subjects to draw the training part from, and as many to test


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

    def train(self, runs: Runs, experiment: str, size: int, start: Run | None = None) -> list[Run]:
        """Its runs with so many training subjects, who are the same for every experiment."""
        fraction = min(size / self.n_train, 1)
        command = f"{experiment} {_SHARED} data.label_fraction={fraction:.4f}"
        return [runs.train(f"{command} {repeat}", start=start, data=self.manifest) for repeat in self.repeats]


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
        write_csv(manifest, _COLUMNS, rows)
        targets.append(Target(f"PTB-XL: {name}", manifest, n_train=_PTBXL_PART, repeats=_SEEDED))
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


def _table(runs: Runs, targets: list[Target], tuning: str, start: Run | None = None) -> list[list[object]]:
    """Fine-tuning against training from scratch, on the same few subjects."""
    rows: list[list[object]] = []
    for size in SIZES:
        scratch = []
        tuned = []
        for target in targets:
            tuned_runs = target.train(runs, tuning, size, start)
            tuned.append(mean_estimate(tuned_runs, "auroc"))
            scratch.append(mean_estimate(target.train(runs, _FROM_SCRATCH, size), "auroc"))
            counts = [min(size, target.n_train), subjects(tuned_runs[0])]
            rows.append([target.name, *counts, *_cells(scratch[-1], tuned[-1])])
        rows.append(["**mean**", size, "", *_cells(average(scratch), average(tuned))])
    return rows


def _manifest_folder(runs: Runs) -> Path:
    folder = runs.folder / "manifests"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def few_labels(runs: Runs) -> None:
    """The shipped model, on targets that are none of its classes."""
    folder = _manifest_folder(runs)
    targets = [
        *_of_ptbxl(folder),
        _own_findings("Chapman", chapman.database(max_records=300), folder),
        _own_findings("LUDB", ludb.diagnoses(), folder),
    ]
    publish("few labels", _HEADER, _table(runs, targets, _TUNED))


def _trial_model(runs: Runs, database: Database) -> Run:
    """One network of twelve_lead's recipe, without the hidden classes."""
    place = runs.folder / "trial"
    if not (place / "metrics.json").exists():
        hidden = {name for names in _HIDDEN.values() for name in names}
        classes = [name for name in database.classes if name not in hidden]
        segments = []
        for segment in database.segments:
            segments.append(replace(segment, label=tuple(name for name in segment.labels if name not in hidden)))
        data = replace(database, classes=classes, segments=segments)
        emphasis = [f"~loss.emphasis.{name}" for name in ptbxl.CLASSES if name in hidden]
        ecgdl.train(*_TRIAL.split(), *emphasis, "report.figures=false", "report.by=[]", data=data, folder=place)
    return Run(place)


def _hidden_target(name: str, database: Database, folder: Path) -> Target:
    """Cases and controls of fold 10, in two equal parts. Up to a third are cases."""
    rows = [[Path(s.source).absolute(), name in s.labels, s.subject] for s in database.segments if s.part == "test"]
    table = pd.DataFrame(rows, columns=["path", "is_case", "subject"])
    table = table.drop_duplicates("subject").sample(frac=1, random_state=0)
    cases = table[table["is_case"]].head(2 * _HIDDEN_PART // 3)
    controls = table[~table["is_case"]].head(2 * _HIDDEN_PART - len(cases))
    table = pd.concat([cases, controls])
    labels = table["is_case"].map({True: "yes", False: "no"})
    parts = ["train", "test"] * _HIDDEN_PART
    manifest = folder / f"{name}.csv"
    write_csv(manifest, _COLUMNS, zip(table["path"], labels, table["subject"], parts, strict=True))
    return Target(name, manifest, n_train=_HIDDEN_PART, repeats=_SEEDED)


def hidden_labels(runs: Runs) -> None:
    """A trial model, on classes of PTB-XL that were hidden from it."""
    database = ptbxl.database(labels="all")
    targets = [_hidden_target(name, database, _manifest_folder(runs)) for name in _HIDDEN]
    tuning = f"{_TUNED} {_ONE_NETWORK} data.batch_size=16"
    publish("hidden labels", _HEADER, _table(runs, targets, tuning, start=_trial_model(runs, database)))
