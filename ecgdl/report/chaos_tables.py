"""The five tables of Owis et al."""

import pandas as pd

from ecgdl.evaluation.separation import ClassSummary, PValues, Recalls
from ecgdl.report import dynamics
from ecgdl.report.page import Section, Table, percent


def features_section(summaries: dict[str, ClassSummary], values: pd.DataFrame) -> Section:
    """Table I, from each class's summary, with a plot of `values`: the label, D2 and λ of each segment."""
    table = [["class", "segments", "subjects", "D2", "λ (bits/s)", "without D2", "without λ"]]
    for name, summary in summaries.items():
        means = [f"{mean:.2f} ± {summary.deviation[feature]:.2f}" for feature, mean in summary.mean.items()]
        lacking = [str(count) for count in summary.n_lacking.values()]
        table.append([name, str(summary.n_segments), str(summary.n_subjects), *means, *lacking])
    text = "Mean ± standard deviation over all segments. A segment has no D2 if its curve has no plateau."
    plane = dynamics.plane(values, list(summaries))
    return Section("Table I: the features", text, [table], figures={"plane": plane})


def _p_table(p_values: PValues, classes: list[str], corner: str) -> Table:
    cells = {pair: "–" if p is None else f"{p:.2g}" for pair, p in p_values.items()}
    table = [[corner, *classes[1:]]]
    for first in classes[:-1]:
        table.append([first, *(cells.get((first, second), "") for second in classes[1:])])
    return table


def t_test_section(title: str, classes: list[str], by_segment: PValues, by_subject: PValues) -> Section:
    """Table II or III: whether a feature differs between each two classes."""
    text = "p-values. The paper counts each segment as independent; one mean per subject does not make that assumption."
    tables = [_p_table(by_segment, classes, "by segment"), _p_table(by_subject, classes, "by subject")]
    return Section(title, text, tables)


def recall_section(title: str, classes: list[str], classifiers: dict[str, Recalls]) -> Section:
    """Table IV or V: each classifier's recall of each class."""
    table = [["", *classes, "mean"]]
    for name, result in classifiers.items():
        cells = [
            f"{percent(recall)} ({tied:.0%})" if tied else percent(recall)
            for recall, tied in zip(result.recalls, result.inconclusive, strict=True)
        ]
        table.append([name, *cells, percent(result.mean)])
    return Section(title, "Recall in %, of the conclusive answers; in brackets, the share of tied votes.", [table])
