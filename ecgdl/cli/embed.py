"""Give a model's representation of recordings: the input of its last layer. Writes CSV to standard output."""

import csv
import sys
from pathlib import Path

from ecgdl.cli.arguments import add_device, add_model, add_windows, open_windows, parser_for
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import atomic, csv_cell, write_csv


def _save(path: Path, header: list[str], places: list[list], vectors: list) -> None:
    import numpy as np

    if path.suffix == ".csv":
        write_csv(path, header, (place + _cells(vector) for place, vector in zip(places, vectors, strict=True)))
        return
    with atomic(path) as scratch:
        if path.suffix == ".npy":
            np.save(scratch, np.array(vectors))
        else:
            columns = {name: np.array(values) for name, values in zip(header, zip(*places, strict=True), strict=False)}
            np.savez(scratch, allow_pickle=False, embeddings=np.array(vectors), **columns)


def _cells(vector: list[float]) -> list[float | str]:
    return [float(f"{value:.7g}") if value == value else "" for value in vector]


def main(argv: list[str]) -> None:
    parser = parser_for("embed", __doc__)
    add_model(parser)
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_windows(parser)
    add_device(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write to this .csv, .npy or .npz file")
    parser.set_defaults(quality=False)
    args = parser.parse_intermixed_args(argv)
    if args.output:
        require(args.output.suffix in (".csv", ".npy", ".npz"), "--output must end in .csv, .npy or .npz")
        is_input = any(args.output.resolve() == Path(file).resolve() for file in args.files)
        require(not is_input, f"{args.output} is one of the recordings: choose another name")

    from ecgdl.inference.predictor import mean_of_usable
    from ecgdl.inference.saved import load

    predictor = load(args.run, args.trust, device=args.device)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    header: list[str] = []
    places: list[list] = []
    vectors: list = []

    def embed(file: str) -> None:
        windows = open_windows(predictor, file, args)
        rows, faults = predictor.embed_windows(windows)
        where = [[file, start_s, end_s] for start_s, end_s in zip(*windows.spans_s(), strict=True)]
        if not args.windows:
            rows, where = mean_of_usable(rows, faults)[None], [[file]]
        if not header:
            header.extend(
                [*["file", "start_s", "end_s"][: 3 if args.windows else 1], *(f"e{k}" for k in range(rows.shape[1]))]
            )
            if not args.output:
                writer.writerow(header)
        if args.output:
            places.extend(where)
            vectors.extend(rows)
        else:
            writer.writerows([*map(csv_cell, place), *_cells(row)] for place, row in zip(where, rows, strict=True))

    all_good = for_each_file(args.files, embed, "Embedding")
    if args.output and vectors:
        # Nothing in a bare array tells which file a row is of, so it must have them all.
        require(
            all_good or args.output.suffix != ".npy", f"{args.output} would lack rows: fix those files, or use .npz"
        )
        _save(args.output, header, places, vectors)
        print(f"Saved {args.output}: {len(vectors)} rows of {len(vectors[0])} values", file=sys.stderr)
    if not all_good:
        sys.exit(1)
