"""Which code, configuration and packages made a run."""

import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from ecgdl.version import __version__

RUN_FORMAT = 2
_SOURCE = Path(__file__).parents[1]
CONF = _SOURCE / "conf" if (_SOURCE / "conf").is_dir() else _SOURCE.parent / "conf"  # in a wheel, or in a checkout
_PACKAGES = ("torch", "torchvision", "pytorch-lightning", "torchmetrics", "hydra-core", "numpy", "scipy",
             "scikit-learn", "PyWavelets", "wfdb")  # fmt: skip


def _git_commit() -> str | None:
    root = _SOURCE.parent
    if not (root / ".git").exists():
        return None
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, cwd=root, capture_output=True, text=True, check=False).stdout.strip() or None
    except OSError:
        return None


@cache
def provenance() -> dict[str, Any]:
    """The `versions` and `git_commit` of config.yaml."""
    versions = {"ecgdl": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _PACKAGES}
    return {"versions": versions, "git_commit": _git_commit()}
