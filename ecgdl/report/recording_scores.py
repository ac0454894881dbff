"""The table of a model's metrics on whole recordings."""

from ecgdl.inference.outputs import RecordingScores
from ecgdl.report.page import Section, with_interval


def recording_section(scores: RecordingScores) -> list[Section]:
    table = [scores.header]
    for title, names in scores.rows.items():
        table.append([title, *(with_interval(scores.metrics, name) if name else "" for name in names)])
    tables = [table, scores.counts] if scores.counts else [table]
    return [Section(scores.title, scores.text, tables, printed=True)]
