"""Compare runs in one table, with paired intervals for those that share their test subjects."""

import json
import re
from pathlib import Path

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import EcgdlError, first_line, require

_NOISE = (
    "command",
    "format_version",
    "git_commit",
    "versions.",
    "report.",
    "paper_split.",
    "study.",
    "own_data.",
    "data_root",
)


def _short(settings: dict[str, object]) -> dict[str, str]:
    """A `_target_` goes by its class's name. A setting of null counts as absent, as it is from older runs."""
    shown = {}
    for key, value in settings.items():
        if value is not None and not key.startswith(_NOISE):
            is_target = key.endswith("._target_")
            shown[key.removesuffix("._target_")] = str(value).rpartition(".")[2] if is_target else str(value)
    return shown


def main(argv: list[str]) -> None:
    parser = parser_for("report", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="run folders, or folders that hold some")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where comparison.html and .csv go (default: the first DIR)"
    )
    args = parser.parse_intermixed_args(argv)

    import yaml

    from ecgdl.files import flatten
    from ecgdl.report.comparison import Result, compare

    runs = []
    for folder in args.folders:
        found = sorted(path.parent for path in folder.rglob("metrics.json") if (path.parent / "config.yaml").is_file())
        found = [path for path in found if path == folder or not re.fullmatch(r"earlier\d+", path.name)]
        require(found, f"{folder} holds no finished run: give a run folder, or a folder of them")
        for path in found:
            try:
                settings = flatten(yaml.safe_load((path / "config.yaml").read_text(encoding="utf-8")))
                metrics = json.loads((path / "metrics.json").read_text(encoding="utf-8"))
            except (ValueError, AttributeError, yaml.YAMLError) as error:
                raise EcgdlError(f"{path} is damaged ({first_line(error)}): move it out of {folder}") from error
            shown = _short(settings)
            name = path.relative_to(folder.parent if len(args.folders) > 1 or path == folder else folder).as_posix()
            runs.append(Result(name, shown, metrics, predictions=path / "predictions.csv"))
    output = args.output or args.folders[0]
    print(f"{compare(runs, output, '')}\nSaved: {output / 'comparison.csv'} and comparison.html")
