"""Recordings whose P waves, QRS complexes and T waves are marked in WFDB annotation files."""

from pathlib import Path

from ecgdl.data.database import Database, Segment
from ecgdl.data.spans import BACKGROUND, with_background
from ecgdl.errors import require, require_positive, some
from ecgdl.records.annotations import read_waves

CLASSES = [BACKGROUND, "P", "QRS", "T"]
LONGEST_GAP_S = 2.0


def database(path: str, annotator: str, longest_gap_s: float = LONGEST_GAP_S) -> Database:
    """The records of a folder, with each sample labelled by its wave. Each record counts as another person.

    Args:
        path: A folder of WFDB records.
        annotator: The ending of their annotation files, as in `q1c`.
        longest_gap_s: A longer stretch between two marked waves counts as not annotated.
    """
    require_positive("data.longest_gap_s", longest_gap_s)
    folder = Path(str(path)).expanduser()
    require(folder.is_dir(), f"data.path {folder} is not a folder: give the folder of the records")
    segments = []
    without = []
    for header in sorted(folder.rglob("[!.]*.hea")):
        name = header.relative_to(folder).with_suffix("").as_posix()
        marks = header.with_name(f"{header.stem}.{annotator}")
        if marks.is_file() and (waves := read_waves(marks)):
            segments.append(Segment(name, name, "", header, spans=with_background(waves, longest_gap_s)))
        else:
            without.append(name)
    require(segments, f"no record in {folder} has a .{annotator} file with waves in brackets: set data.annotator")
    notes = ["Each record counts as another person. A manifest of intervals can name the subjects."]
    if without:
        notes.append(f"Left out, as they have no .{annotator} file with waves in brackets: {some(without)}.")
    return Database(folder.name, CLASSES, segments, notes, public=False, per_sample=True)
