"""How the commands end on bad input, and how they go through many files."""

import gc
import glob
import io
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ecgdl.errors import EcgdlError
from ecgdl.messages import collected_notes, complain
from ecgdl.progress import track

log = logging.getLogger(__name__)


@contextmanager
def short_errors() -> Iterator[None]:
    """Ends the command on bad input, with its message and status 1. A bug keeps its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except BrokenPipeError:  # as in `ecgdl predict … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (EcgdlError, OSError) as error:
        complain(error)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """Replaces `*` and `?` by the files that match, as Windows' shells do not, and `FILE#*` by each recording in it.

    Options and overrides stay.
    """
    expanded = []
    for argument in arguments:
        is_pattern = ("*" in argument or "?" in argument) and not os.path.exists(argument)
        if not is_pattern or argument.startswith("-") or "=" in argument:
            expanded.append(argument)
        elif argument.endswith("#*"):
            from ecgdl.records.reader import recordings_in

            with collected_notes():  # they come when a recording is used
                expanded += [name for file in expand_wildcards([argument[:-2]]) for name in recordings_in(file)]
        else:
            expanded += sorted(glob.glob(argument.replace("[", "[[]"))) or [argument]
    return expanded


def for_each_file(files: Sequence[str], work: Callable[[str], None], description: str) -> bool:
    """Works on each file, and returns whether all were good. A bad one gets a line, and the others go on."""
    all_good = True
    with collected_notes() as notes:
        for file in track(files, description) if len(files) > 1 else files:  # one file shows its own progress
            try:
                work(file)
            except BrokenPipeError:
                raise
            except (EcgdlError, OSError) as error:
                complain(error, file)
                all_good = False
    for note in notes:
        log.warning(note)
    return all_good


def collect_garbage_less() -> None:
    """Looks for cycles less often, in a process of ecgdl's own. By default that takes a fifth of importing torch."""
    gc.set_threshold(50_000)
