"""Config-driven deep learning on ECGs. Research software, not a medical device."""

from typing import TYPE_CHECKING

from ecgdl import aliases
from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.analysis.pipeline import analyze
    from ecgdl.analysis.result import Analysis
    from ecgdl.codec.compress import compress
    from ecgdl.codec.decompress import decompress
    from ecgdl.errors import EcgdlError
    from ecgdl.inference.saved import load
    from ecgdl.records.reader import read
    from ecgdl.records.record import Record
    from ecgdl.runs.api import Run, evaluate, train

from ecgdl.version import __version__

__all__ = [
    "Analysis",
    "EcgdlError",
    "Record",
    "Run",
    "__version__",
    "analyze",
    "compress",
    "decompress",
    "evaluate",
    "load",
    "read",
    "train",
]

__getattr__ = exports(
    __name__,
    {
        "analysis.pipeline": ["analyze"],
        "analysis.result": ["Analysis"],
        "codec.compress": ["compress"],
        "codec.decompress": ["decompress"],
        "errors": ["EcgdlError"],
        "inference.saved": ["load"],
        "records.reader": ["read"],
        "records.record": ["Record"],
        "runs.api": ["Run", "evaluate", "train"],
    },
)
aliases.install()
