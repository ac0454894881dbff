"""The covariates that a command is given for its files: as values, or in a manifest."""

from collections.abc import Sequence
from pathlib import Path

from ecgdl.data.attributes import value_of
from ecgdl.data.covariates import Covariate, checked_values
from ecgdl.data.databases.manifest import columns_by_file
from ecgdl.errors import require, some
from ecgdl.records.reader import locate


class GivenCovariates:
    """Each file's covariates. Values that are given by name hold for all files, and go before a manifest's.

    Args:
        covariates: The model's.
        items: Each is values, as in `age=63,sex=female`, or the path of a manifest with a column for each.
    """

    def __init__(self, covariates: list[Covariate], items: Sequence[str]) -> None:
        require(covariates or not items, "this model takes no covariates: leave out --covariates")
        self.values: dict[str, str] = {}
        self.rows: dict[Path, list[dict[str, str]]] = {}
        self.tables = [item for item in items if "=" not in item or Path(item).is_file()]
        for item in items:
            if item in self.tables:
                self._add_table(Path(item).expanduser(), [covariate.name for covariate in covariates])
            else:
                self._add_values(item)
        checked_values(covariates, self.values)

    def _add_values(self, item: str) -> None:
        for pair in item.split(","):
            name, is_pair, value = pair.partition("=")
            require(is_pair, f"--covariates {item}: write NAME=VALUE between the commas, and 72.5 with a point")
            self.values[name.strip().casefold()] = value

    def _add_table(self, path: Path, names: list[str]) -> None:
        require(path.is_file(), f"--covariates {path} is no file: give a manifest, or values as in {names[0]}=VALUE")
        rows = columns_by_file(path)
        titles = {title.casefold() for of_file in rows.values() for row in of_file for title in row}
        present = [name for name in names if name.casefold() in titles]
        require(present, f"{path} has a column for none of the model's covariates: {some(names, 12)}")
        for file, of_file in rows.items():
            found = [{name.casefold(): value_of(row, name) for name in present} for row in of_file]
            self.rows.setdefault(file, []).extend(found)

    def of(self, file: str) -> dict[str, str]:
        """The values for one file, by name."""
        if not self.tables:
            return self.values
        rows = self.rows.get(locate(file).resolve(), [])
        require(rows, f"it has no row in {some(self.tables)}, whose paths count from its own folder")
        values: dict[str, str] = {}
        for row in rows:
            for name, value in row.items():
                is_same = values.setdefault(name, value) == value or name in self.values
                require(is_same, f"its rows in {some(self.tables)} differ in {name}: give it one, as in {name}={value}")
        return values | self.values
