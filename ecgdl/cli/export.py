"""Write a run's model as one ONNX file, from raw window to probabilities or values."""

from pathlib import Path

from ecgdl.cli.arguments import add_force, add_model, parser_for


def main(argv: list[str]) -> None:
    parser = parser_for("export", __doc__)
    add_model(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: RUN/model.onnx, or NAME.onnx for a shipped model"
    )
    add_force(parser)
    args = parser.parse_args(argv)

    from ecgdl.inference.export import export_onnx, output_name
    from ecgdl.inference.saved import load
    from ecgdl.inference.shipped import shipped_model

    predictor = load(args.run, args.trust)
    path = args.output or (Path(f"{args.run}.onnx") if shipped_model(args.run) else Path(args.run, "model.onnx"))
    shapes = export_onnx(predictor, path, args.force)
    print(f"Saved {path}")
    for name, shape in shapes.items():
        unit = f", in mV at {predictor.windowing.fs:g} Hz" if name == "signal" else ""
        print(f"  input {name}: float32 [batch, {', '.join(map(str, shape))}]{unit}")
    print(f"  output {output_name(predictor)}: {', '.join(predictor.output.names)}")
