"""The `ecgdl` command. A subcommand's module is imported only when it runs, so help needs no torch."""

import argparse
import sys
from importlib import import_module

from ecgdl.cli.terminal import collect_garbage_less, expand_wildcards, short_errors
from ecgdl.messages import messages_shown
from ecgdl.version import __version__

COMMANDS = {
    "analyze": "say what recordings show: findings, measurements and events",
    "example": "write two simulated recordings to try the commands on",
    "train": "train and score a model; takes Hydra overrides",
    "info": "show what is in a recording",
    "predict": "apply a trained run or a shipped model to recordings",
    "models": "list the models that come with ecgdl, or print a card",
    "evaluate": "score a trained run on another database",
    "embed": "give a trained run's representation of recordings",
    "report": "compare runs, with paired intervals",
    "export": "write a trained run as one ONNX file",
    "compress": "compress a recording to .ecgz, at a chosen distortion or without loss",
    "decompress": "write an .ecgz file as a WFDB record",
    "cache": "show or prune the cache",
}


def main(argv: list[str] | None = None) -> None:
    if argv is None:
        argv = sys.argv[1:]
        collect_garbage_less()
    parser = argparse.ArgumentParser(
        prog="ecgdl",
        description="Deep learning on ECGs. Research software, not a medical device.",
        epilog="`ecgdl COMMAND --help` tells more.",
    )
    parser.add_argument("--version", action="version", version=f"ecgdl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary, add_help=False)
    command = parser.parse_args(argv[:1]).command
    with messages_shown(to_stderr=True), short_errors():
        import_module(f"ecgdl.cli.{command}").main(expand_wildcards(argv[1:]))
