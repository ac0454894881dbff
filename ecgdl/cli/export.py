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
    windowing = predictor.windowing
    covariates = ", ".join(map(str, predictor.blueprint.covariates))
    remarks = {
        "signal": f", in mV at {windowing.fs:g} Hz",
        "covariates": f": {covariates}; a category by its number from 0, and NaN for a gap",
    }
    if windowing.filters:
        remarks["signal"] += f"; filter the recording first, as {windowing.filters} does"
    for name, shape in shapes.items():
        print(f"  input {name}: float32 [batch, {', '.join(map(str, shape))}]{remarks.get(name, '')}")
    print(f"  output {output_name(predictor)}: {', '.join(predictor.output.names)}")
