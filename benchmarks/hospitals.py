"""The tables of `experiment=hospitals`: four public databases, each held out in turn."""

import math

import pandas as pd

from benchmarks.pages import publish
from benchmarks.runs import Runs, score

SOURCES = {"ptbxl": "PTB-XL", "chapman": "Chapman", "ludb": "LUDB", "ptbdb": "ptbdb"}


def hospitals(runs: Runs) -> None:
    """Each database's macro AUROC beside that of age and sex alone, and its AUROC for each finding."""
    run = runs.train("experiment=hospitals")
    metrics = run.metrics
    splits = pd.read_csv(run.folder / "splits.csv", dtype={"subject": str})
    rows = []
    for fold, (source, title) in enumerate(SOURCES.items()):
        prefix = f"by_source_{source}_"
        trained = splits[(splits["fold"] == fold) & (splits["part"] == "train")]
        gain, low, high = (metrics[f"{prefix}ecg_gain_auroc{suffix}"] for suffix in ("", "_low", "_high"))
        row = [
            title,
            trained["subject"].nunique(),
            round(metrics[f"{prefix}test_subjects"]),
            score(run, f"{prefix}auroc"),
            score(run, f"{prefix}covariate_baseline_auroc"),
            f"{gain:+.3f} ({low:+.3f} to {high:+.3f})",
        ]
        rows.append(row)
    header = ["held out", "training subjects", "test subjects", "macro AUROC", "age and sex alone", "paired gain"]
    publish("hospitals", header, rows)

    rows = []
    for finding in run.model.classes:
        names = [f"by_source_{source}_auroc_{finding}" for source in SOURCES]
        rows.append([finding, *("" if math.isnan(metrics[name]) else score(run, name) for name in names)])
    publish("hospitals by finding", ["AUROC", *SOURCES.values()], rows)
