"""Compresses the start of some recordings to real files, decodes them again, and measures what was lost."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.codec.compress import compress
from ecgdl.codec.decompress import decompress
from ecgdl.codec.search.network_fit import WaveletCoder
from ecgdl.data.database import Segment
from ecgdl.data.lead_choice import choose_channels
from ecgdl.evaluation.beat_fidelity import Pair, beat_errors, fidelity_metrics
from ecgdl.records.record import Record
from ecgdl.report.fidelity import rate_distortion
from ecgdl.report.page import Section
from ecgdl.tasks.codec_page import annotations_in, fidelity

TARGETS = (5, 9, 20)  # PRDN, in percent
USUAL_TARGET = 9
EXCERPT_S = 300


@dataclass(frozen=True)
class Trial:
    """One way of compressing, on all recordings: its mean PRDN in percent, its mean CR, and the decoded leads."""

    prdn: float
    cr: float
    pairs: list[Pair]


class Trials:
    """The first minutes of one lead of each segment, to be compressed in several ways."""

    def __init__(self, segments: list[Segment], leads: str | list[str]) -> None:
        self.records = [_excerpt(segment, leads) for segment in segments]
        self.originals = []
        for segment, record in zip(segments, self.records, strict=True):
            annotations = None
            if isinstance(segment.source, Path):
                annotations = annotations_in(segment.source.with_suffix(".atr"))
            lead = record.signal[0]
            self.originals.append(Pair(record.name, record.fs, original=lead, decoded=lead, annotations=annotations))

    def run(self, **options: Any) -> Trial:
        """Compresses each recording with those arguments of `compress`."""
        results = []
        pairs = []
        with tempfile.TemporaryDirectory() as folder:
            for number, (record, pair) in enumerate(zip(self.records, self.originals, strict=True)):
                path = Path(folder, f"{number}.ecgz")
                results.append(compress(record, path, **options))
                pairs.append(replace(pair, decoded=decompress(path).signal[0]))
        prdn, cr = np.mean([(done.prdn[0], done.cr) for done in results], 0)
        return Trial(prdn, cr, pairs)

    def metrics(self, network: WaveletCoder) -> dict[str, float]:
        """The network's ratio and distortion in real files, and what it and the default codec do to the beats."""
        alone = self.run(network=network)
        default = self.run(prdn=USUAL_TARGET)
        return {
            "file_prdn": alone.prdn / 100,
            "cr": alone.cr,
            **fidelity_metrics(beat_errors(alone.pairs), "network_"),
            **fidelity_metrics(beat_errors(default.pairs), "codec_"),
        }

    def sections(self, network: WaveletCoder) -> list[Section]:
        """Rate against distortion for each way of compressing, and plots of the decoded beats."""
        trials = {
            "default codec": [self.run(prdn=target) for target in TARGETS],
            "network + residual": [self.run(prdn=target, network=network) for target in TARGETS],
            "DWT only": [self.run(prdn=target, templates=False) for target in TARGETS],
            "network alone": [self.run(network=network)],
        }
        curves = {name: [(trial.prdn, trial.cr) for trial in results] for name, results in trials.items()}
        table = [["", "PRDN (%)", "CR"]]
        for name, points in curves.items():
            table += [[name, f"{prdn:.1f}", f"{cr:.1f}"] for prdn, cr in points]
        text = (
            f"Means over the first {EXCERPT_S} s of {len(self.records)} test records, from real files with all side "
            "information."
        )
        plots = {"rate_distortion": rate_distortion(curves, "Test records")}
        (alone,) = trials["network alone"]
        default = trials["default codec"][TARGETS.index(USUAL_TARGET)]
        _, on_network = fidelity(alone.pairs, "The network alone", "network_")
        _, on_codec = fidelity(default.pairs, f"The default codec at PRDN {USUAL_TARGET}", "codec_")
        return [Section("Rate and distortion", text, [table], plots), on_network, on_codec]


def _excerpt(segment: Segment, leads: str | list[str]) -> Record:
    stream = segment.open(allow_short=True)
    channel = (segment.channels or choose_channels(stream.leads, leads))[0]
    signal = stream.read(0, min(stream.n_samples, round(EXCERPT_S * stream.fs)))[channel]
    digital = stream.digital and [stream.digital[channel]]
    return Record(signal, stream.fs, leads=[stream.leads[channel]], name=segment.record, digital=digital)
