"""A sign of life from long loops. It appears only once a loop has proved slow."""

import logging
import sys
import threading
import time
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    import rich.progress

log = logging.getLogger(__name__)

Item = TypeVar("Item")

QUIET_S = 1.0
QUIET_IN_LOG_S = 3.0
LINE_EVERY_S = 10.0


class Progress:
    """A bar on a terminal, and a line now and then in a log file. Inside another, or in a thread, it shows nothing."""

    _running = 0

    def __init__(self, description: str, total: float | None) -> None:
        self.description = description
        self.total = total
        self.done = 0.0
        self._next_s = time.monotonic() + (QUIET_S if sys.stderr.isatty() else QUIET_IN_LOG_S)
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        self._in_main_thread = threading.current_thread() is threading.main_thread()
        self._outermost = self._in_main_thread and Progress._running == 0
        Progress._running += self._in_main_thread
        return self

    def __exit__(self, *_: object) -> None:
        Progress._running -= self._in_main_thread
        if self._bar:
            self._bar.stop()

    def advance(self, amount: float = 1) -> None:
        self.done += amount
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self.done, total=self.total)
        elif self._outermost and time.monotonic() >= self._next_s and self.done != self.total:
            self._next_s = time.monotonic() + LINE_EVERY_S
            if sys.stderr.isatty():
                self._start_bar()
            else:
                share = f"{self.done / self.total:.0%}" if self.total else f"{self.done:.0f}"
                log.info("%s: %s", self.description, share)

    def _start_bar(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(24),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=sys.stdout.isatty(),  # results that go to a file must stay there
        )
        self._bar.add_task(self.description, total=self.total, completed=int(self.done))
        self._bar.start()


def track(items: Collection[Item], description: str) -> Iterator[Item]:
    with Progress(description, len(items)) as progress:
        for item in items:
            yield item
            progress.advance()
