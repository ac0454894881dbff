"""The tables of `ecgdl predict`."""

from collections.abc import Iterator
from dataclasses import dataclass

from ecgdl.inference.outputs.base import Output, Result, Row, cells
from ecgdl.inference.refusal import seconds_of
from ecgdl.inference.screening import VF


@dataclass(frozen=True)
class ByFile:
    """A row for each recording.

    Args:
        output: The model's.
        quality: The quality screen is used, so the seconds that it has refused are given.
        flagged: Give the classes that reach the operating point.
    """

    output: Output
    quality: bool = False
    flagged: bool = False

    def header(self) -> list[str]:
        columns = self.output.file_columns(self.flagged)
        if self.quality:
            columns += ["unusable_s", "vf_s"]
        return columns

    def rows(self, result: Result) -> Iterator[Row]:
        row = self.output.file_row(result, self.flagged)
        if self.quality:
            vf_s = seconds_of(result.refused, VF)
            row += cells([seconds_of(result.refused) - vf_s, vf_s], 1)
        yield row


class ByWindow(ByFile):
    """A row for each window, beat or interval."""

    def header(self) -> list[str]:
        return self.output.window_columns(self.flagged)

    def rows(self, result: Result) -> Iterator[Row]:
        return self.output.window_rows(result, self.flagged)


class ByEpisode(ByFile):
    """A row for each episode, and for each stretch that the quality screen has refused."""

    def header(self) -> list[str]:
        return ["start_s", "end_s", "duration_s", "episode"]

    def rows(self, result: Result) -> Iterator[Row]:
        for start_s, end_s, name in sorted(result.episodes + result.refused):
            yield [*cells([start_s, end_s, end_s - start_s], 3), name]
