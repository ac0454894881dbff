"""How notes and errors reach the user."""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class _Printer(logging.Handler):
    def __init__(self, to_stderr: bool) -> None:
        super().__init__()
        self.to_stderr = to_stderr

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Note: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr if self.to_stderr else sys.stdout, flush=True)


@contextmanager
def _handled_by(handler: logging.Handler, level: int | None = None) -> Iterator[None]:
    logger = logging.getLogger("ecgdl")
    handlers = logger.handlers
    propagate = logger.propagate
    old_level = logger.level
    logger.handlers = [handler]
    logger.propagate = False
    logger.setLevel(old_level or level or logging.NOTSET)  # a level that the user has set stays
    try:
        yield
    finally:
        logger.handlers = handlers
        logger.propagate = propagate
        logger.setLevel(old_level)


@contextmanager
def messages_shown(to_stderr: bool = False) -> Iterator[None]:
    with _handled_by(_Printer(to_stderr), logging.INFO):
        yield


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.others = logging.getLogger("ecgdl").handlers
        self.by_kind: dict[tuple, dict[object, str]] = defaultdict(dict)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            for handler in self.others:
                handler.handle(record)
            return
        file, *details = record.args or [""]
        kind = record.msg, *(detail for detail in details if isinstance(detail, str))
        self.by_kind[kind].setdefault(str(file), record.getMessage())


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Holds back the warnings of a loop over files, whose first argument is the file. At the end the list has one note
    of each kind, with a count."""
    collector = _Collector()
    notes = list[str]()
    try:
        with _handled_by(collector):
            yield notes
    finally:
        for by_file in collector.by_kind.values():
            first, *others = by_file.values()
            notes.append(first + (f" This holds for {len(by_file)} files." if others else ""))


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def complain(error: BaseException, file: str = "") -> None:
    message = explain(error)
    print(f"Error: {message if message.startswith(file) else f'{file}: {message}'}", file=sys.stderr, flush=True)
