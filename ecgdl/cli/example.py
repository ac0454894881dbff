"""Write a simulated resting ECG and a simulated hour with events, to try the commands on."""

import shlex
from pathlib import Path

from ecgdl.cli.arguments import add_force, parser_for


def _typed(path: Path) -> str:
    """The path as a shell takes it."""
    text = path.as_posix()
    return shlex.quote(f"./{text}" if text.startswith("-") else text)


def main(argv: list[str]) -> None:
    parser = parser_for("example", __doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="FOLDER", help="where (default: here)")
    add_force(parser)
    args = parser.parse_args(argv)

    from ecgdl.records.examples import HOUR_EVENTS, write_examples

    resting, hour = write_examples(args.folder.expanduser(), args.force)
    events = ", ".join(f"{kind} at 22:{start_s // 60:02.0f}" for start_s, _, kind in HOUR_EVENTS)
    print(f"Wrote {resting}: 10 s of a normal ECG in twelve leads.")
    print(f"Wrote {hour}: an hour from 22:00 in two leads, with extra beats and these events:\n    {events}.")
    print("Both are simulated. Try:")
    print(f"    ecgdl analyze {_typed(resting)}")
    print(f"    ecgdl analyze {_typed(hour)} --report")
