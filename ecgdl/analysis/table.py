"""The table of `ecgdl analyze --csv`: a row for each recording."""

from pathlib import Path
from typing import Any

from ecgdl.analysis import hrv
from ecgdl.analysis.events import KINDS, of_kind
from ecgdl.analysis.measurements import GLOBAL
from ecgdl.analysis.reading import BEAT_CLASSES
from ecgdl.analysis.result import Analysis
from ecgdl.files import JOIN

_MEASUREMENTS = (*GLOBAL, "lowest_rate_bpm", "highest_rate_bpm")
_HRV = tuple(name for name in hrv.NAMES if name != "n_intervals")
_EVENTS = tuple(kind for kind in KINDS if kind != "unusable")
COLUMNS = (
    "file",
    "acceptable",
    "findings",
    "findings_text",
    *_MEASUREMENTS,
    "n_beats",
    *(f"n_{name}" for name in BEAT_CLASSES),
    *(f"{kind}_events" for kind in _EVENTS),
    "longest_pause_s",
    "af_burden",
    *_HRV,
    "duration_s",
    "unusable_s",
    "bad_leads",
    "arms_swapped",
)


def row(analysis: Analysis, file: str) -> list[Any]:
    """A cell for each of `COLUMNS`. What cannot be measured is empty."""
    values = analysis.to_dict()
    pauses_s = [round(event.duration_s, 2) for event in of_kind(analysis.events, "pause")]
    cells = {
        **values,
        **values["hrv"],
        **{f"n_{name}": (analysis.beat_counts or {}).get(name) for name in BEAT_CLASSES},
        **{f"{kind}_events": len(of_kind(analysis.events, kind)) for kind in _EVENTS},
        "file": file,
        "findings": JOIN.join(finding.code for finding in analysis.findings),
        "findings_text": "; ".join(finding.text for finding in analysis.findings),
        "longest_pause_s": max(pauses_s, default=None),
        "duration_s": round(analysis.reading.duration_s, 3),
        "bad_leads": JOIN.join(analysis.fitness.bad_leads),
    }
    return ["" if cells[name] is None else cells[name] for name in COLUMNS]


def is_table(path: Path) -> bool:
    """Whether a file is such a table, without a column of the user's own."""
    with path.open(encoding="utf-8") as file:
        return file.readline(4096).rstrip("\n") == ",".join(COLUMNS)
