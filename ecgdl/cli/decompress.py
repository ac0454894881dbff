"""Write an .ecgz file as a WFDB record."""

from pathlib import Path

from ecgdl.cli.arguments import parser_for


def main(argv: list[str]) -> None:
    parser = parser_for("decompress", __doc__)
    parser.add_argument("file", type=Path, metavar="X.ecgz")
    parser.add_argument(
        "-o", "--output", metavar="RECORD", required=True, help="writes RECORD.hea, RECORD.dat and the annotation files"
    )
    parser.add_argument(
        "-f", "--force", action="store_true", help="replace another record of that name, and remove its annotations"
    )
    args = parser.parse_args(argv)

    from ecgdl.codec.decompress import decompress_to_wfdb, record_path

    header = decompress_to_wfdb(args.file, args.output, force=args.force)
    names = [channel.name for channel in header.channels] or header.leads
    print(f"{record_path(args.output)}.hea: {', '.join(names)}; {header.n_samples} samples at {header.fs:g} Hz")
