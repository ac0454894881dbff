"""Give a model's representation of recordings: the input of its last layer. Writes CSV to standard output."""

import csv
import sys
from pathlib import Path

from ecgdl.cli.arguments import add_device, add_force, add_model, add_windows, open_windows, parser_for
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.files import csv_cell


def main(argv: list[str]) -> None:
    parser = parser_for("embed", __doc__)
    add_model(parser)
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_windows(parser)
    add_device(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write to this .csv, .npy or .npz file")
    add_force(parser)
    parser.set_defaults(quality=False)
    args = parser.parse_intermixed_args(argv)

    from ecgdl.inference.embedding_file import EmbeddingTable
    from ecgdl.inference.saved import load

    predictor = load(args.run, args.trust, device=args.device)
    table = EmbeddingTable(predictor.embedding_size(), by_window=args.windows)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if args.output:
        table.check_target(args.output, args.files, args.force)
    else:
        writer.writerow(table.header())

    def embed(file: str) -> None:
        windows = open_windows(predictor, file, args)
        table.add(file, windows.spans_s(), *predictor.embed_windows(windows))
        if not args.output:
            writer.writerows(map(csv_cell, row) for row in table.rows())
            table.clear()

    all_good = for_each_file(args.files, embed, "Embedding")
    if args.output and table.vectors:
        is_bare_array = args.output.suffix == ".npy"  # nothing in it tells which file a row is of
        require(all_good or not is_bare_array, f"{args.output} would lack rows: fix those files, or use .npz")
        table.write(args.output)
        print(f"Saved {args.output}: {len(table.vectors)} rows of {table.size} values", file=sys.stderr)
    if not all_good:
        sys.exit(1)
