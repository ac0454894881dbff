"""Compare runs in one table, with paired intervals for those that share their test subjects."""

import json
import re
from pathlib import Path

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import EcgdlError, first_line, require

_NOT_COMPARED = (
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


def _run_folders(folder: Path) -> list[Path]:
    """The finished runs in a folder, without the earlier results that a run has set aside."""
    found = sorted(path.parent for path in folder.rglob("metrics.json") if (path.parent / "config.yaml").is_file())
    found = [path for path in found if path == folder or not re.fullmatch(r"earlier\d+", path.name)]
    require(found, f"{folder} holds no finished run: give a run folder, or a folder of them")
    return found


def _shown_settings(settings: dict[str, object]) -> dict[str, str]:
    """The settings as text, a `_target_` by its class's name. A null counts as absent, as it is from older runs."""
    shown = {}
    for key, value in settings.items():
        if value is None or key.startswith(_NOT_COMPARED):
            continue
        if key.endswith("._target_"):
            shown[key.removesuffix("._target_")] = str(value).rpartition(".")[2]
        else:
            shown[key] = str(value)
    return shown


def _read_run(run: Path, given: Path) -> tuple[dict[str, str], dict[str, float]]:
    """The settings and metrics of a run that was found in the `given` folder."""
    import yaml

    from ecgdl.files import flatten

    try:
        settings = flatten(yaml.safe_load((run / "config.yaml").read_text(encoding="utf-8")))
        metrics = json.loads((run / "metrics.json").read_text(encoding="utf-8"))
    except (ValueError, AttributeError, yaml.YAMLError) as error:
        raise EcgdlError(f"{run} is damaged ({first_line(error)}): move it out of {given}") from error
    return _shown_settings(settings), metrics


def main(argv: list[str]) -> None:
    parser = parser_for("report", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="run folders, or folders that hold some")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where comparison.html and .csv go (default: the first DIR)"
    )
    parser.add_argument("--force", action="store_true", help="replace your own files of those names")
    args = parser.parse_intermixed_args(argv)

    from ecgdl.evaluation.pairing import paired_differences
    from ecgdl.report.comparison import Result, compare

    results = []
    predictions = []
    for folder in args.folders:
        for run in _run_folders(folder):
            named_from = folder.parent if len(args.folders) > 1 or run == folder else folder
            name = run.relative_to(named_from).as_posix()
            settings, metrics = _read_run(run, folder)
            results.append(Result(name, settings, metrics))
            predictions.append((name, run / "predictions.csv"))

    differences = paired_differences(predictions) if len(results) > 1 else None
    output = args.output or args.folders[0]
    print(compare(results, output, command="", differences=differences, force=args.force))
    print(f"Saved: {output / 'comparison.csv'} and comparison.html")
