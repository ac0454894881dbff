"""The tables of the shipped twelve_lead: those of its card, and what fine-tuning it gains."""

from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, gain, score, subjects
from benchmarks.whole_databases import PUBLISHED
from ecgdl.runs.api import Run

NAME = "twelve_lead"
TRAVELLING = ("AFIB", "SBRAD", "STACH", "CRBBB", "1AVB")
_FEWER_LEADS = ("[I,II,V2,V5]", "[I,II]", "[II,V5]", "[II]", "[I]")
_SMALL_SETS = {
    "ptbdb": "data=ptbdb",
    "chapman": "data=chapman data.classes=[SBRAD,AFIB,TAB_,VCLVH,SR,STACH,STTC,AFLT,STD_,CRBBB,1AVB,LAD,PVC]",
    "ludb": "data=ludb_diagnoses",
}
_FROM_NOTHING = "model.weights=null optimizer.lr=0.004 trainer.max_epochs=120"


def on_ptbxl(runs: Runs, labels: str, more: str = "") -> Run:
    by = "[age,sex]" if labels == "superclasses" and not more else "[]"
    return runs.evaluate(NAME, f"data=ptbxl data.labels={labels} report.by={by} {more}".strip(), "test")


def on_chapman(runs: Runs, more: str = "") -> Run:
    return runs.evaluate(NAME, f"data=chapman data.classes=[{','.join(TRAVELLING)}] report.by=[] {more}".strip())


def card(runs: Runs) -> None:
    rows = []
    for labels in "superclasses", "statements", "diagnostic", "form", "rhythm":
        run = on_ptbxl(runs, labels)
        error = f"{run.metrics['calibration_error']:.3f}"
        rows.append(
            [f"`{labels}`", subjects(run), score(run, "auroc"), PUBLISHED[labels], score(run, "macro_f1"), error]
        )
    header = ["`data.labels=`", "subjects", "macro AUROC", "published", "macro F1 at 0.5", "calibration error"]
    publish("twelve_lead ptbxl", header, rows)

    run = on_ptbxl(runs, "superclasses")
    rows = [
        [name, score(run, f"auroc_{name}"), run.metrics[f"operating_threshold_{name}"]]
        + [cell(run, f"operating_{figure}_{name}") for figure in ("sensitivity", "specificity", "precision")]
        for name in ("NORM", "MI", "STTC", "CD", "HYP")
    ]
    header = ["class", "AUROC", "threshold", "sensitivity (%)", "specificity (%)", "precision (%)"]
    publish("twelve_lead thresholds", header, rows)
    groups = [key.removesuffix("_test_subjects") for key in run.metrics if key.startswith("by_") and "subjects" in key]
    rows = [
        [group[3:].replace("_", " "), round(run.metrics[f"{group}_test_subjects"]), score(run, f"{group}_auroc")]
        for group in groups
    ]
    publish("twelve_lead groups", ["group", "subjects", "macro AUROC"], rows)

    rows = []
    for leads in _FEWER_LEADS:
        scored = on_ptbxl(runs, "superclasses", f"data.leads={leads}"), on_chapman(runs, f"data.leads={leads}")
        rows.append([f"`{leads}`", *(score(run, "auroc") for run in scored)])
    publish("twelve_lead leads", ["`data.leads=`", "PTB-XL's superclasses", "Chapman's five"], rows)

    run = on_chapman(runs)
    row = [subjects(run), *(score(run, f"auroc_{name}") for name in TRAVELLING), score(run, "auroc")]
    publish("twelve_lead chapman", ["subjects", *TRAVELLING, "mean"], [row])


def finetuning(runs: Runs) -> None:
    rows = []
    for name, data in _SMALL_SETS.items():
        command = f"experiment=finetune {data} split=kfold"
        plain, probe, tuned = (
            runs.train(f"{command} {more}".strip()) for more in (_FROM_NOTHING, "linear_probe=true", "")
        )
        figures = (score(run, "auroc") for run in (plain, probe, tuned))
        rows.append([name, subjects(tuned), *figures, gain([tuned], [plain], "auroc")])
    publish("finetuning", ["data", "subjects", "from nothing", "linear probe", "fine-tuned", "its paired gain"], rows)


TABLES = [card, finetuning]
