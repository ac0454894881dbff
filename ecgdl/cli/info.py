"""Show what ecgdl finds in a recording."""

import json
import sys
from datetime import timedelta

from ecgdl.cli.arguments import add_reading, parser_for
from ecgdl.cli.terminal import for_each_file
from ecgdl.records.reader import open_recording

_GLANCE_S = 60


def _describe(file: str, fs: float | None, unit: str | None) -> dict[str, object]:
    import numpy as np

    stream = open_recording(file, fs, unit)
    start = stream.read(0, min(stream.n_samples, round(_GLANCE_S * stream.fs) + 1))
    stream.read(stream.n_samples - 1, stream.n_samples)  # a compressed file shows its truncation only here
    known = [lead[np.isfinite(lead)] for lead in start]
    return {
        "file": file,
        "fs": stream.fs,
        "leads": stream.leads,
        "n_samples": stream.n_samples,
        "duration_s": stream.duration_s,
        "unit": "mV",
        "other_channels": list(stream.other_channels),
        "first_minute_range": [[round(lead.min(), 4), round(lead.max(), 4)] if len(lead) else None for lead in known],
    }


def _as_text(about: dict) -> str:
    lines = [
        about["file"],
        f"  {about['fs']:g} Hz, {about['n_samples']} samples, {about['duration_s']:g} s"
        + (f" ({timedelta(seconds=round(about['duration_s']))})" if about["duration_s"] > 60 else ""),
    ]
    for lead, span in zip(about["leads"], about["first_minute_range"], strict=True):
        lines.append(
            f"  lead {lead}: " + (f"{span[0]:g} to {span[1]:g} mV" if span else "no samples") + " in the first minute"
        )
    if about["other_channels"]:
        lines.append(f"  not ECG, left out: {', '.join(about['other_channels'])}")
    return "\n".join(lines)


def main(argv: list[str]) -> None:
    parser = parser_for("info", __doc__)
    parser.add_argument("files", nargs="+", metavar="FILE", help="WFDB, EDF, .mat, .npy, .npz, CSV, TSV or TXT")
    parser.add_argument("--json", action="store_true", help="a line of JSON per file")
    add_reading(parser)
    args = parser.parse_intermixed_args(argv)

    def show(file: str) -> None:
        about = _describe(file, args.fs, args.unit)
        print(json.dumps(about) if args.json else _as_text(about))

    if not for_each_file(args.files, show, "Reading"):
        sys.exit(1)
