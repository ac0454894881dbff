"""Options such as `--plot [PATH]`, and where their pictures go."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from ecgdl.files import atomic
from ecgdl.records.reader import locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_IMAGES = (".png", ".svg", ".pdf", ".jpg")


def add_picture(parser: argparse.ArgumentParser, name: str, help: str) -> None:
    parser.add_argument(f"--{name}", nargs="?", const=".", metavar="PATH", help=f"{help} (default: here)")


def take_back_recordings(args: argparse.Namespace, *options: str) -> None:
    """In `--plot a.csv b.csv`, a.csv is a recording."""
    for option in options:
        target = getattr(args, option)
        if target and Path(target).suffix.lower() not in _IMAGES and locate(target).is_file():
            args.files.insert(0, target)
            setattr(args, option, ".")


class Pictures:
    """Saves a picture per recording into a folder, or under the name given; equal names get a number."""

    def __init__(self, target: str, several: bool) -> None:
        self.target, self.several = Path(target), several
        self.used: set[Path] = set()

    def save(self, figure: "Figure", name: str) -> None:
        path = self.target / f"{name}.png"
        if self.target.suffix.lower() in _IMAGES:
            path = self.target.with_stem(f"{self.target.stem}_{name}") if self.several else self.target
        if path in self.used:
            path = path.with_stem(f"{path.stem}_{len(self.used) + 1}")
        self.used.add(path)
        with atomic(path) as scratch:
            figure.savefig(scratch)
        log.info("Saved %s", path)
