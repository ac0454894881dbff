"""The measurements of a resting ECG as a feature set. It is here, and not in `transforms`, since it runs networks."""

from collections.abc import Sequence
from dataclasses import astuple, fields

import numpy as np
import torch
from torch import Tensor

from ecgdl.analysis.evidence import standard_names
from ecgdl.analysis.measurements import GLOBAL, Amplitudes, Measurements, measure
from ecgdl.analysis.median_beats import median_beats
from ecgdl.analysis.strip import strip_of
from ecgdl.inference.monitor import monitor
from ecgdl.inference.recording import whole_beats
from ecgdl.records.record import Record
from ecgdl.transforms.base import FLAT_MV, Features

_BY_LEAD = tuple(field.name for field in fields(Amplitudes))


class RestingMeasurements(Features):
    """Rate, intervals, axes and each lead's amplitudes: `[batch, leads, samples]` in mV → `[batch, 10 + 7 × leads]`.

    They are those of `ecgdl.analyze`, by the shipped `qrs` and `waves` on the CPU, but no lead is screened and no
    rhythm is decided. What cannot be measured is NaN, and so are the amplitudes of a blank lead.

    Args:
        fs: The sampling rate in Hz; the pipeline gives it.
        leads: The leads' names; the pipeline gives them. The axes need two limb leads.
    """

    exportable = False

    def __init__(self, fs: float, leads: Sequence[str]) -> None:
        super().__init__()
        self.fs = fs
        self.leads = standard_names(Record(np.zeros((len(leads), 1)), fs, leads=list(leads)).stream())
        self.names = [*GLOBAL, *(f"{name} in {lead}" for lead in self.leads for name in _BY_LEAD)]

    def _measure(self, window: np.ndarray) -> Measurements:
        """Of one window, without its blank leads and the padding of a short recording."""
        length = np.flatnonzero(np.isfinite(window).any(0)).max(initial=0) + 1
        rows = np.flatnonzero(np.fmax.reduce(window, 1) - np.fmin.reduce(window, 1) > FLAT_MV)
        if not len(rows):
            return Measurements()
        stream = Record(window[rows, :length], self.fs, leads=[self.leads[row] for row in rows]).stream()
        found = monitor(stream, list(range(len(rows))), 0, stream.duration_s)
        beats_s = whole_beats(found.beats_s, stream)
        if len(beats_s) < 2:
            return Measurements()
        strip = strip_of(stream, (0, stream.duration_s), beats_s)
        return measure(median_beats(strip, torch.device("cpu")), float(np.diff(beats_s).mean()))

    def forward(self, signal: Tensor) -> Tensor:
        features = np.empty((len(signal), len(self.names)), np.float32)
        for row, window in zip(features, signal.detach().cpu().numpy(), strict=True):
            measured = self._measure(window)
            values = [getattr(measured, name) for name in GLOBAL]
            for lead in self.leads:
                values += astuple(measured.amplitudes[lead]) if lead in measured.amplitudes else [None] * len(_BY_LEAD)
            row[:] = np.array(values, float)  # None becomes NaN
        return torch.from_numpy(features).to(signal.device)
