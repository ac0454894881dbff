"""Show what ecgdl finds in a recording."""

import json
import sys
from datetime import timedelta

from ecgdl.cli.arguments import add_force, add_leads, add_reading, open_file, parser_for
from ecgdl.cli.pictures import Pictures, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import require
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream

_MINUTE_S = 60


def _describe(file: str, stream: RecordStream) -> dict[str, object]:
    import numpy as np

    start = stream.read(0, min(stream.n_samples, round(_MINUTE_S * stream.fs) + 1))
    stream.read(stream.n_samples - 1, stream.n_samples)  # a compressed file shows its truncation only here
    known = [lead[np.isfinite(lead)] for lead in start]
    return {
        "file": file,
        "format": stream.format,
        "fs": stream.fs,
        "leads": stream.leads,
        "n_samples": stream.n_samples,
        "duration_s": stream.duration_s,
        "unit": "mV",
        "other_channels": list(stream.other_channels),
        "first_minute_range": [[round(lead.min(), 4), round(lead.max(), 4)] if len(lead) else None for lead in known],
    }


def _as_text(about: dict) -> str:
    length = f"{about['duration_s']:g} s"
    if about["duration_s"] > _MINUTE_S:
        length += f" ({timedelta(seconds=round(about['duration_s']))})"
    lines = [
        f"{about['file']}: {about['format'] or 'your own format'}",
        f"  {about['fs']:g} Hz, {about['n_samples']} samples, {length}",
    ]
    for lead, span in zip(about["leads"], about["first_minute_range"], strict=True):
        values = f"{span[0]:g} to {span[1]:g} mV" if span else "no samples"
        lines.append(f"  lead {lead}: {values} in the first minute")
    if about["other_channels"]:
        lines.append(f"  not ECG, left out: {', '.join(about['other_channels'])}")
    return "\n".join(lines)


def main(argv: list[str]) -> None:
    parser = parser_for("info", __doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="a recording in any of the supported formats")
    parser.add_argument("--json", action="store_true", help="a line of JSON per file")
    add_reading(parser)
    add_leads(parser, "take this channel for ECG, whatever its name or look; may be repeated")
    add_picture(parser, "plot", "draw ten seconds of what was read, to an image file or into a folder")
    parser.add_argument("--start", type=float, default=0.0, metavar="S", help="with --plot: begin at this second")
    add_force(parser)
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "plot")
    require(args.files, "name a recording")
    pictures = Pictures(args.plot or ".", len(args.files) > 1, force=args.force)

    def show(file: str) -> None:
        stream = open_file(file, args)
        find_leads([*stream.leads, *stream.other_channels], args.lead or [])
        about = _describe(file, stream)
        print(json.dumps(about) if args.json else _as_text(about))
        if args.plot:
            from ecgdl.report.ecg_paper import ecg_paper

            pictures.save(ecg_paper(stream, args.start), stream.name)

    if not for_each_file(args.files, show, "Reading"):
        sys.exit(1)
