"""The results by age, sex, device or another attribute."""

from collections.abc import Sequence

from ecgdl.evaluation.subgroup_scores import Subgroup
from ecgdl.report.page import Section, title_of, with_interval


def subgroup_section(attribute: str, groups: list[Subgroup], shown: Sequence[str]) -> list[Section]:
    """A table with a row for each group, and a column for each of the `shown` metrics."""
    rows = [[attribute, "subjects", "examples", *map(title_of, shown)]]
    for group in groups:
        cells = [with_interval(group.metrics, name) for name in shown]
        rows.append([group.title, str(group.n_subjects), str(group.n_examples), *cells])
    text = "Groups also differ in which labels they hold, so a gap between them need not be the model's."
    return [Section(f"By {attribute}", text, [rows])]
