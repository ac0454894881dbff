"""Turns −aVR, which Cabrera's order has in place of aVR, the usual way up."""

from dataclasses import replace

import numpy as np

from ecgdl.records.leads import inverted_avr
from ecgdl.records.record import RecordStream
from ecgdl.records.whole import Whole


def with_usual_avr(stream: RecordStream) -> RecordStream:
    """The recording with aVR in place of −aVR. The sign goes into the gain, so an archive keeps the file's integers."""
    row = inverted_avr(stream.leads)
    if row is None:
        return stream
    signs = np.ones((len(stream.leads), 1))
    signs[row] = -1
    leads = list(stream.leads)
    leads[row] = "aVR"
    digital = stream.digital and list(stream.digital)
    if digital:
        digital[row] = replace(digital[row], gain=-digital[row].gain)

    def read(start: int, stop: int) -> np.ndarray:
        return stream.read(start, stop) * signs

    def whole() -> Whole:
        stored = stream.whole()
        channels = [
            replace(channel, name="aVR", gain=-channel.gain) if channel.name == stream.leads[row] else channel
            for channel in stored.channels
        ]
        return replace(stored, channels=channels)

    return replace(stream, leads=leads, read=read, digital=digital, whole=whole)
