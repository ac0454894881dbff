"""Score a saved model on any data option or manifest, with the model's own preprocessing."""

from ecgdl.cli.arguments import add_device, add_model, parser_for
from ecgdl.errors import require


def main(argv: list[str]) -> None:
    parser = parser_for("evaluate", __doc__)
    add_model(parser)
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="key=value",
        help="data= and its settings, data_root=, report.by=[COLUMN,...], and hydra.run.dir= for the results",
    )
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="LABEL=CLASS",
        help="count this label of the data as that class of the model, or as any of A|B; may be repeated",
    )
    parser.add_argument(
        "--part",
        choices=("all", "test", "unseen"),
        default="all",
        help="test: the part that the data prescribes; unseen: the subjects that the model was not trained on",
    )
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder with data options of your own")
    add_device(parser)
    args = parser.parse_intermixed_args(argv)
    require(all("=" in pair for pair in args.map), "--map takes LABEL=CLASS")
    require(any(item.lstrip("+").startswith("data") for item in args.overrides), "name the data, as in data=svdb_beats")

    from ecgdl.runs.api import evaluate

    flags = ["--config-dir", args.config_dir] if args.config_dir else []
    classes = dict(pair.split("=", 1) for pair in args.map)
    evaluate(args.run, *args.overrides, *flags, classes=classes, part=args.part, trust=args.trust, device=args.device)
