"""Config-driven deep learning on ECGs. Research software, not a medical device."""

from typing import TYPE_CHECKING

from ecgdl import aliases
from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.codec.compress import compress
    from ecgdl.codec.decompress import decompress
    from ecgdl.errors import EcgdlError
    from ecgdl.inference.saved import load
    from ecgdl.records.reader import read
    from ecgdl.records.record import Record
    from ecgdl.runs.api import Run, evaluate, train

from ecgdl.version import __version__

__all__ = ["EcgdlError", "Record", "Run", "__version__", "compress", "decompress", "evaluate", "load", "read", "train"]

__getattr__ = exports(
    __name__,
    {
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
