"""From databases to labelled examples, splits and batches."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.data.database import Database, Segment
    from ecgdl.data.databases.combined import combine
    from ecgdl.data.databases.memory import from_arrays
    from ecgdl.data.datamodule import EcgDataModule
    from ecgdl.data.examples import Examples
    from ecgdl.data.splits import Fold
    from ecgdl.data.windows import Windowing

__all__ = ["Database", "EcgDataModule", "Examples", "Fold", "Segment", "Windowing", "combine", "from_arrays"]

__getattr__ = exports(
    __name__,
    {
        "database": ["Database", "Segment"],
        "databases.combined": ["combine"],
        "databases.memory": ["from_arrays"],
        "datamodule": ["EcgDataModule"],
        "examples": ["Examples"],
        "splits": ["Fold"],
        "windows": ["Windowing"],
    },
)
