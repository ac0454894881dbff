"""Compresses the start of some recordings to real files, decodes them again, and shows what was lost."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.codec.compress import compress
from ecgdl.codec.decompress import decompress
from ecgdl.codec.format.wavelet_network import WaveletCoder
from ecgdl.data.database import Segment
from ecgdl.data.lead_choice import choose_channels
from ecgdl.records.annotations import read_annotations
from ecgdl.records.record import Record
from ecgdl.report.fidelity import Pair, fidelity, rate_distortion
from ecgdl.report.page import Section

TARGETS = (5, 9, 20)  # PRDN, in percent
EXCERPT_S = 300

Point = tuple[float, float]  # the mean PRDN in percent, and the mean CR


class Trials:
    def __init__(self, segments: list[Segment], leads: str | list[str]) -> None:
        self.records = [_excerpt(segment, leads) for segment in segments]
        self.originals = []
        for segment, record in zip(segments, self.records, strict=True):
            beside = segment.source.with_suffix(".atr") if isinstance(segment.source, Path) else None
            annotations = read_annotations(beside) if beside and beside.is_file() else None
            self.originals.append(Pair(record.name, record.fs, record.signal[0], record.signal[0], annotations))

    def run(self, **options: Any) -> tuple[Point, list[Pair]]:
        points, pairs = [], []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trial.ecgz")
            for record, pair in zip(self.records, self.originals, strict=True):
                done = compress(record, path, **options)
                points.append((done.prdn[0], done.cr))
                pairs.append(replace(pair, decoded=decompress(path).signal[0]))
        prdn, cr = np.mean(points, 0)
        return (prdn, cr), pairs

    def sections(self, network: WaveletCoder) -> list[Section]:
        methods: dict[str, dict[str, Any]] = {
            "default codec": {},
            "network + residual": {"network": network},
            "DWT only": {"templates": False},
        }
        trials = {name: [self.run(prdn=target, **options) for target in TARGETS] for name, options in methods.items()}
        trials["network alone"] = [self.run(network=network)]
        curves = {name: [point for point, _ in results] for name, results in trials.items()}
        table = [["", "PRDN (%)", "CR"]]
        table += [[name, f"{prdn:.1f}", f"{cr:.1f}"] for name, points in curves.items() for prdn, cr in points]
        text = (
            f"Means over the first {EXCERPT_S} s of {len(self.records)} test records, from real files with all side "
            "information."
        )
        return [
            Section("Rate and distortion", text, [table], {"rate_distortion": rate_distortion(curves, "Test records")}),
            _fidelity(trials["network alone"][0][1], "The network alone", "network_"),
            _fidelity(trials["default codec"][1][1], f"The default codec at PRDN {TARGETS[1]}", "codec_"),
        ]


def _fidelity(pairs: list[Pair], title: str, key: str) -> Section:
    metrics, section = fidelity(pairs, title, key)
    return replace(section, metrics=metrics)


def _excerpt(segment: Segment, leads: str | list[str]) -> Record:
    stream = segment.open(allow_short=True)
    channel = (segment.channels or choose_channels(stream.leads, leads))[0]
    signal = stream.read(0, min(stream.n_samples, round(EXCERPT_S * stream.fs)))[channel]
    digital = stream.digital and [stream.digital[channel]]
    return Record(signal, stream.fs, [stream.leads[channel]], segment.record, digital)
