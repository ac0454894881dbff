"""Write an .ecgz file as a WFDB record."""

from pathlib import Path

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import require


def main(argv: list[str]) -> None:
    parser = parser_for("decompress", __doc__)
    parser.add_argument("file", type=Path, metavar="X.ecgz")
    parser.add_argument(
        "-o", "--output", metavar="RECORD", required=True, help="writes RECORD.hea, RECORD.dat and the annotation files"
    )
    parser.add_argument(
        "-f", "--force", action="store_true", help="replace a record that ecgdl decompress did not write"
    )
    args = parser.parse_args(argv)

    from ecgdl.codec.archive import Archive
    from ecgdl.codec.decompress import MARK, decompress_to_wfdb

    require(
        not args.output.endswith("/") and not Path(args.output).is_dir(),
        f"{args.output} is a folder: name the record in it",
    )
    record = args.output.removesuffix(".hea").removesuffix(".dat")
    existing = Path(f"{record}.hea")
    ours = MARK in existing.read_text(errors="replace") if existing.is_file() else not Path(f"{record}.dat").exists()
    require(ours or args.force, f"{record} may be an original recording: choose another name, or pass --force")
    for ending, content in Archive(args.file).whole().annotations.items():
        marks = Path(f"{record}.{ending}")
        is_free = not marks.exists() or marks.read_bytes() == content
        require(is_free or args.force, f"{marks} holds other annotations: choose another name, or pass --force")
    header = decompress_to_wfdb(args.file, record)
    names = [channel.name for channel in header.channels] or header.leads
    print(f"{existing}: {', '.join(names)}; {header.n_samples} samples at {header.fs:g} Hz")
