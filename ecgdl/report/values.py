"""The sections of a regression's report."""

import numpy as np
import torch

from ecgdl.data.examples import Examples
from ecgdl.evaluation.regression import OVERALL, ValueTable
from ecgdl.inference.predictor import Predictor
from ecgdl.report.explanations import SHOWN, explained_figure
from ecgdl.report.figures import canvas, colour, plain
from ecgdl.report.page import Section, number, title_of, with_interval

_MOST_POINTS = 5000
_MOST_TARGETS = 6


def result(metrics: dict[str, float], targets: list[str]) -> Section:
    suffixes = {"per window": ""} if len(targets) == 1 else {"mean": "", **{name: f"_{name}" for name in targets}}
    table = [["", *suffixes]]
    table += [[title_of(name), *(with_interval(metrics, name + end) for end in suffixes.values())] for name in OVERALL]
    text = (
        f"Test part: {metrics['test_subjects']} subjects, {metrics['test_examples']} examples. In the labels' unit "
        f"(95% interval over subjects). The training mean alone has an MAE of {number(metrics['baseline_mae'])}."
    )
    return Section("Result", text, [table])


def agreement(values: ValueTable) -> list[Section]:
    targets = values.targets[:_MOST_TARGETS]
    figure, axes = canvas(8.6, 3.6 * len(targets), len(targets), 2)
    shown = slice(None, None, 1 + len(values.true) // _MOST_POINTS)
    dots = {"s": 12, "color": colour(0), "alpha": 0.5, "linewidths": 0}
    for k, (name, (left, right)) in enumerate(zip(map(plain, targets), axes, strict=True)):
        true = values.true[:, k]
        predicted = values.predicted[:, k]
        errors = predicted - true
        left.scatter(true[shown], predicted[shown], **dots)
        left.axline((true.mean(), true.mean()), slope=1, linestyle=":", color="grey")
        left.set(xlabel=f"true {name}", ylabel=f"predicted {name}")
        right.scatter(true[shown], errors[shown], **dots)
        for level, style in zip(np.percentile(errors, [2.5, 50, 97.5]), ("--", "-", "--"), strict=True):
            right.axhline(level, linestyle=style, color=colour(1), linewidth=1)
        right.set(xlabel=f"true {name}", ylabel="predicted − true")
    text = "A point for each test example. The lines mark the median error and the range of the middle 95%."
    return [Section("Agreement", text, figures={"agreement": figure})]


def worst_errors(predictor: Predictor, examples: Examples, values: ValueTable) -> list[Section]:
    """Shows the largest errors, one a record. Those that are drawn are from the first fold, whose model this is."""
    sizes = np.abs(values.predicted - values.true) / predictor.spread.numpy()
    target = sizes.argmax(1)
    index = np.arange(len(sizes))
    table = values.table.assign(
        size=sizes.max(1), target=target, true=values.true[index, target], predicted=values.predicted[index, target]
    )
    worst = table.sort_values("size", ascending=False).drop_duplicates("record")
    rows = [["record", "start (s)", "target", "label", "predicted"]]
    for row in worst.head(10).itertuples():
        rows.append(
            [row.record, f"{row.start_s:.1f}", values.targets[row.target], number(row.true), number(row.predicted)]
        )
    shown = worst[worst["fold"] == 0].head(SHOWN)
    titles = [f"{row.record}: {number(row.true)}, predicted {number(row.predicted)}" for row in shown.itertuples()]
    batch = examples.batch(shown["example"].to_numpy())
    figure = explained_figure(predictor, batch, torch.tensor(shown["target"].tolist()), titles)
    return [Section("Worst errors", "", [rows], {"worst_errors": figure})]
