"""Options such as `--plot [PATH]`, and where their files go."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ecgdl.records.reader import locate
from ecgdl.records.several import file_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_IMAGES = (".png", ".svg", ".pdf", ".jpg")
_WRITTEN = (*_IMAGES, ".html", ".beats", ".rhythm", ".waves")


def add_picture(parser: argparse.ArgumentParser, name: str, help: str) -> None:
    parser.add_argument(f"--{name}", nargs="?", const=".", metavar="PATH", help=f"{help} (default: here)")


def take_back_recordings(args: argparse.Namespace, *options: str) -> None:
    """Gives back to the files what an option has taken: in `--plot a.csv b.csv`, a.csv is a recording."""
    for option in options:
        target = getattr(args, option)
        if target and Path(target).suffix.lower() not in _WRITTEN and file_of(locate(target)).is_file():
            args.files.insert(0, target)
            setattr(args, option, ".")


class Destination:
    """A file per recording in a folder, or under a name with one of the `suffixes`; equal names get a number."""

    def __init__(self, target: str, several: bool, suffixes: tuple[str, ...] = _IMAGES, force: bool = False) -> None:
        self.force = force
        self.target = Path(target)
        self.several = several
        self.suffixes = suffixes
        self.used: set[Path] = set()

    @contextmanager
    def path_for(self, name: str) -> Iterator[Path]:
        path = self.target / f"{name}{self.suffixes[0]}"
        if self.target.suffix.lower() in self.suffixes:
            path = self.target.with_stem(f"{self.target.stem}_{name}") if self.several else self.target
        while path in self.used:
            path = path.with_stem(f"{path.stem}_{len(self.used) + 1}")
        self.used.add(path)
        yield path
        log.info("Saved %s", path)


class Pictures(Destination):
    def save(self, figure: "Figure", name: str) -> None:
        from ecgdl.report.image_file import save_plot

        with self.path_for(name) as path:
            save_plot(figure, path, self.force)
