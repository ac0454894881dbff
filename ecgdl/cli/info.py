"""Show what ecgdl finds in a recording. A file's several recordings are listed as FILE#1, FILE#2…"""

import json
import sys
from datetime import timedelta

from ecgdl.cli.arguments import add_force, add_leads, add_reading, open_file, parser_for
from ecgdl.cli.pictures import Pictures, add_picture, take_back_recordings
from ecgdl.cli.terminal import for_each_file
from ecgdl.errors import EcgdlError, require
from ecgdl.messages import complain
from ecgdl.records.leads import find_leads
from ecgdl.records.record import RecordStream
from ecgdl.records.several import SeveralRecordingsError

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
        "first_minute_missing_s": [round((start.shape[1] - len(lead)) / stream.fs, 3) for lead in known],
    }


def _as_text(about: dict) -> str:
    length = f"{about['duration_s']:g} s"
    if about["duration_s"] > _MINUTE_S:
        length += f" ({timedelta(seconds=round(about['duration_s']))})"
    title = f"{about['file']}: {about['format'] or 'your own format'}"
    if "recording" in about:
        title += f", recording {about['recording']} of {about['n_recordings']}"
    if about.get("label"):
        title += f" ({about['label']})"
    lines = [
        title,
        f"  {about['fs']:g} Hz, {about['n_samples']} samples, {length}",
    ]
    by_lead = zip(about["leads"], about["first_minute_range"], about["first_minute_missing_s"], strict=True)
    for lead, span, missing_s in by_lead:
        values = f"{span[0]:g} to {span[1]:g} mV" if span else "no samples"
        missing = f", of which {missing_s:g} s are missing" if span and missing_s else ""
        lines.append(f"  lead {lead}: {values} in the first minute{missing}")
    if about["other_channels"]:
        lines.append(f"  not ECG, left out: {', '.join(about['other_channels'])}")
    return "\n".join(lines)


def main(argv: list[str]) -> None:
    parser = parser_for("info", __doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="a recording in any of the supported formats")
    parser.add_argument("--json", action="store_true", help="a line of JSON per recording")
    add_reading(parser)
    add_leads(parser, "take this channel for ECG, whatever its name or look; may be repeated")
    add_picture(parser, "plot", "draw ten seconds of what was read, to an image file or into a folder")
    parser.add_argument("--start", type=float, default=0.0, metavar="S", help="with --plot: begin at this second")
    add_force(parser)
    args = parser.parse_intermixed_args(argv)
    take_back_recordings(args, "plot")
    require(args.files, "name a recording")
    pictures = Pictures(args.plot or ".", len(args.files) > 1, force=args.force)

    def show(file: str, **place: object) -> None:
        stream = open_file(file, args, only_one=True)
        find_leads([*stream.leads, *stream.other_channels], args.lead or [])
        about = _describe(file, stream) | place
        print(json.dumps(about) if args.json else _as_text(about))
        if args.plot:
            from ecgdl.report.ecg_paper import ecg_paper

            pictures.save(ecg_paper(stream, args.start), stream.name)

    def show_all(file: str) -> None:
        try:
            show(file)
            return
        except SeveralRecordingsError as several:
            labels = several.labels
        pictures.several = True
        n_failed = 0
        for number, label in enumerate(labels, 1):
            try:
                show(f"{file}#{number}", recording=number, n_recordings=len(labels), label=label)
            except EcgdlError as error:
                complain(error, f"{file}#{number}")
                n_failed += 1
        require(not n_failed, f"{n_failed} of its {len(labels)} recordings cannot be read")

    if not for_each_file(args.files, show_all, "Reading"):
        sys.exit(1)
