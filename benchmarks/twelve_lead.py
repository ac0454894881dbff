"""The tables of the shipped twelve_lead's card."""

from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, score, subjects
from benchmarks.whole_databases import PUBLISHED
from ecgdl.runs.api import Run

NAME = "twelve_lead"
TRAVELLING = ("AFIB", "SBRAD", "STACH", "CRBBB", "1AVB")
_FEWER_LEADS = ("[I,II,V2,V5]", "[I,II]", "[II,V5]", "[II]", "[I]")


def on_ptbxl(runs: Runs, labels: str, more: str = "") -> Run:
    """The model on one label set of PTB-XL's test fold, with `more` overrides."""
    by = "[age,sex]" if labels == "superclasses" and not more else "[]"
    return runs.evaluate(NAME, f"data=ptbxl data.labels={labels} report.by={by} {more}".strip(), "test")


def on_chapman(runs: Runs, more: str = "") -> Run:
    """The model on the findings that Chapman labels as PTB-XL does, with `more` overrides."""
    return runs.evaluate(NAME, f"data=chapman data.classes=[{','.join(TRAVELLING)}] report.by=[] {more}".strip())


def _label_sets(runs: Runs) -> None:
    rows = []
    for labels in "superclasses", "statements", "diagnostic", "form", "rhythm":
        run = on_ptbxl(runs, labels)
        areas = [score(run, "auroc"), PUBLISHED[labels], score(run, "auprc")]
        error = f"{run.metrics['calibration_error']:.3f}"
        rows.append([f"`{labels}`", subjects(run), *areas, score(run, "macro_f1"), error])
    header = ["`data.labels=`", "subjects", "macro AUROC", "published", "macro AUPRC"]
    header += ["macro F1 at 0.5", "calibration error"]
    publish("twelve_lead ptbxl", header, rows)


def _thresholds(run: Run) -> None:
    rows = []
    for name in "NORM", "MI", "STTC", "CD", "HYP":
        areas = [score(run, f"auroc_{name}"), score(run, f"auprc_{name}")]
        cells = [cell(run, f"operating_{metric}_{name}") for metric in ("sensitivity", "specificity", "precision")]
        rows.append([name, *areas, run.metrics[f"operating_threshold_{name}"], *cells])
    header = ["class", "AUROC", "AUPRC", "threshold", "sensitivity (%)", "specificity (%)", "precision (%)"]
    publish("twelve_lead thresholds", header, rows)


def _subgroups(run: Run) -> None:
    rows = []
    for key, n_subjects in run.metrics.items():
        if key.startswith("by_") and key.endswith("_test_subjects"):
            group = key.removesuffix("_test_subjects")
            title = group.removeprefix("by_").replace("_", " ")
            rows.append([title, round(n_subjects), score(run, f"{group}_auroc")])
    publish("twelve_lead groups", ["group", "subjects", "macro AUROC"], rows)


def _fewer_leads(runs: Runs) -> None:
    rows = []
    for leads in _FEWER_LEADS:
        ptbxl = on_ptbxl(runs, "superclasses", f"data.leads={leads}")
        chapman = on_chapman(runs, f"data.leads={leads}")
        rows.append([f"`{leads}`", score(ptbxl, "auroc"), score(chapman, "auroc")])
    publish("twelve_lead leads", ["`data.leads=`", "PTB-XL's superclasses", "Chapman's five"], rows)


def _another_hospital(run: Run) -> None:
    rows = []
    for metric in "auroc", "auprc":
        per_class = [score(run, f"{metric}_{name}") for name in TRAVELLING]
        rows.append([metric.upper(), *per_class, score(run, metric)])
    publish("twelve_lead chapman", [f"{subjects(run)} subjects", *TRAVELLING, "mean"], rows)


def card(runs: Runs) -> None:
    """The tables of the model's card."""
    _label_sets(runs)
    superclasses = on_ptbxl(runs, "superclasses")
    _thresholds(superclasses)
    _subgroups(superclasses)
    _fewer_leads(runs)
    _another_hospital(on_chapman(runs))


TABLES = [card]
