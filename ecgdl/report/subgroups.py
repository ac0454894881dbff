"""The results by age, sex, device or another attribute."""

from collections.abc import Sequence

from ecgdl.evaluation.subgroup_scores import Subgroup
from ecgdl.report.page import Section, Table, title_of, with_interval


def _table(attribute: str, groups: list[Subgroup], shown: Sequence[str]) -> Table:
    rows = [[attribute, "subjects", "examples", *map(title_of, shown)]]
    for group in groups:
        cells = [with_interval(group.metrics, name) for name in shown]
        rows.append([group.title, str(group.n_subjects), str(group.n_examples), *cells])
    return rows


def subgroup_section(attribute: str, groups: list[Subgroup], shown: Sequence[str]) -> list[Section]:
    """A table with a row for each group, and a column for each of the `shown` metrics."""
    text = "Groups also differ in which labels they hold, so a gap between them need not be the model's."
    return [Section(f"By {attribute}", text, [_table(attribute, groups, shown)])]


def site_section(
    attribute: str, sites: list[Subgroup], shown: Sequence[str], classes: Sequence[str], held_out: bool
) -> list[Section]:
    """The metrics of each site, and its AUROC for each class.

    Args:
        attribute: What tells the sites apart.
        sites: Their metrics.
        shown: The overall ones; the first table has a column for each.
        classes: The second table has a row for each that any site can score.
        held_out: Each site was scored by a model that was trained on the others.
    """
    text = "A site's metrics are over the labels that it has, so a gap between sites need not be the model's."
    if held_out:
        text = (
            f"Each {attribute} is scored by a model that was trained and validated on the others. Quote these rows: "
            f"the pooled result mixes those models, and the largest site outweighs the rest. {text}"
        )
    by_class = [["AUROC", *(site.title for site in sites)]]
    for name in classes:
        cells = [with_interval(site.metrics, f"auroc_{name}") for site in sites]
        if set(cells) != {"–"}:
            by_class.append([name, *cells])
    tables = [_table(attribute, sites, shown)]
    if len(by_class) > 1:
        tables.append(by_class)
    return [Section(f"By {attribute}", text, tables, printed=True)]
