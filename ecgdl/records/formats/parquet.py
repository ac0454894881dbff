"""Parquet files, as rows of values or as lines of text."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ecgdl.errors import require, require_extra
from ecgdl.records.formats.sheets import MAX_BYTES, MAX_CELLS, line_of
from ecgdl.records.record import MAX_VALUES_IN_MEMORY

PARQUET = (".parquet", ".pq")
_BATCH_VALUES = 500_000
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


class Parquet:
    """A Parquet file, whose stated size has been checked."""

    def __init__(self, path: Path) -> None:
        require_extra("parquet", "reading Parquet", "pyarrow")
        import pyarrow.parquet

        with path.open("rb") as file:
            require(file.read(4) == b"PAR1", "not a Parquet file: check its type")
            file.seek(-4, io.SEEK_END)
            require(file.read(4) == b"PAR1", "truncated: it lacks its end; copy it again")
        self.file = pyarrow.parquet.ParquetFile(path)
        self.schema = self.file.schema_arrow
        about = self.file.metadata
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        self.n_values = sum(group.column(c).num_values for group in groups for c in range(group.num_columns))
        self.n_bytes = sum(group.total_byte_size for group in groups)
        fits = self.n_values <= MAX_VALUES_IN_MEMORY and self.n_bytes <= 8 * MAX_VALUES_IN_MEMORY
        require(fits, f"over the size limit of {MAX_VALUES_IN_MEMORY:,} values for Parquet: use WFDB or EDF")
        self.n_bytes += _text_bytes(path, self.schema)
        require(self.n_bytes <= 8 * MAX_VALUES_IN_MEMORY, "unpacked, its texts are over the size limit: leave them out")

    @property
    def is_nested(self) -> bool:
        """Whether its cells hold arrays or objects."""
        return any(field.type.num_fields for field in self.schema)

    def rows(self) -> list[dict[str, Any]]:
        """All rows, each by its columns' names."""
        fits = self.n_values <= MAX_CELLS and self.n_bytes <= MAX_BYTES
        require(fits, f"over the size limit of {MAX_CELLS:,} values for a table that is not a row per sample")
        return self.file.read(use_threads=False).to_pylist()

    def metadata(self) -> dict[str, Any]:
        """What its writer has said of the table, also through pandas' `attrs`."""
        pairs = (self.schema.metadata or {}).items()
        fields = {key.decode(errors="replace"): value.decode(errors="replace") for key, value in pairs}
        return fields | json.loads(fields.pop("PANDAS_ATTRS", "{}"))

    def sample_lines(self) -> Iterator[str]:
        """The titles and the rows, a batch at a time. Times become seconds, and a missing number NaN."""
        import pyarrow
        import pyarrow.compute
        import pyarrow.csv

        def plain(column: Any) -> Any:
            if _is_time(column.type):
                ticks = column.cast("int32" if column.type.bit_width == 32 else "int64").cast("float64", safe=False)
                column = pyarrow.compute.divide(ticks, float(_TICKS_A_SECOND[column.type.unit]))
            if pyarrow.types.is_integer(column.type) or pyarrow.types.is_floating(column.type):
                return column.cast("float64", safe=False).fill_null(float("nan"))
            return column

        titles = ["time (s)" if _is_time(field.type) else field.name for field in self.schema]
        if not all(map(str.isdigit, titles)):
            yield line_of(re.sub(r"^__index_level_\d+__$", "index", title) for title in titles)
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
        for batch in self.file.iter_batches(max(1, _BATCH_VALUES // len(titles)), use_threads=False):
            text = io.BytesIO()
            pyarrow.csv.write_csv(pyarrow.table(list(map(plain, batch.columns)), names=titles), text, options)
            yield from text.getvalue().decode(errors="replace").splitlines(keepends=True)


def _text_bytes(path: Path, schema: Any) -> int:
    """The size of a Parquet file's columns of text. It stores a repeated text once, and states only that size."""
    import pyarrow.compute
    import pyarrow.parquet

    names = [field.name for field in schema if "string" in str(field.type) and not field.type.num_fields]
    if not names:
        return 0
    total = 0
    for batch in pyarrow.parquet.ParquetFile(path, read_dictionary=names).iter_batches(
        columns=names, use_threads=False
    ):
        for column in batch.columns:
            lengths = pyarrow.compute.binary_length(column.dictionary).take(column.indices)
            total += pyarrow.compute.sum(lengths).as_py() or 0
    return total


def _is_time(kind: Any) -> bool:
    """Whether a type of Arrow is a moment, a time of day or a duration."""
    return hasattr(kind, "unit")
