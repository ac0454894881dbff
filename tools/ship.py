"""Makes a run's model the shipped one of that name: `python -m tools.ship RUN NAME`."""

import argparse
from pathlib import Path

from safetensors.torch import load_file, save

from ecgdl.files import atomic, write_text
from ecgdl.inference.shipped import SHIPPED


def ship(run: Path, target: Path) -> None:
    """Weight matrices are stored in half precision, and loading widens them again."""
    tensors = load_file(run / "model.safetensors")
    halved = {name: value.half() if value.ndim > 1 else value for name, value in tensors.items()}
    with atomic(target / "model.safetensors") as scratch:
        scratch.write_bytes(save(halved))
    write_text(target / "model.json", (run / "model.json").read_text(encoding="utf-8"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("name")
    arguments = parser.parse_args()
    ship(arguments.run, SHIPPED / arguments.name)
