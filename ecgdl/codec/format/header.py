"""The first frame of an .ecgz file."""

import json
import math
import struct
import zlib
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from ecgdl.codec.format.channel import DamagedError, expect
from ecgdl.codec.format.container import split
from ecgdl.records.record import MAX_LEADS, MAX_SAMPLES, Digital, check_size
from ecgdl.records.whole import StoredChannel, is_annotator

BLOCK_SAMPLES = 1 << 20
_OTHER_BLOCK_SAMPLES = 1 << 17  # a decoder holds a block of every channel
_LARGEST = 1 << 24  # bytes of JSON
_LARGEST_FRAME = 1 << 22  # samples of all channels; a decoder holds at least one frame
# What most headers hold, so that deflate need only point at it. It is part of the format.
_USUAL = (
    b'"channels":[["RESP","NU","mmHg","uV","mV","annotators":["atr","qrs"],"start":"00:00:00 01/01/20'
    b'"target":"lossless","target":"prd 0.53"{"fs":360.0,"samples":650000,"leads":["MLII","ECG1","ECG2"],'
    b'"gains":[200.0],"baselines":[1024],"bits":[11],{"fs":100.0,"samples":1000,"leads":["i","ii","iii","avr","avl",'
    b'"avf","v1","v2","v3",'
    b'"v4","v5","v6"],"AVR","AVL","AVF"{"fs":500.0,"samples":5000,"leads":["I","II","III","aVR","aVL","aVF","V1","V2",'
    b'"V3","V4","V5","V6"],"gains":[' + b"1000.0," * 11 + b'1000.0],"baselines":[' + b"0," * 11 + b'0],"bits":['
    + b"16," * 11 + b'16],"target":"prdn 5","comments":["Age: ","Sex: Female","Sex: Male","Dx: 4261","Rx: Unknown",'
    b'"Hx: Unknown","Sx: Unknown"]}'
)  # fmt: skip


def _lengths(n_samples: int, longest: int) -> list[int]:
    """As few blocks as keep memory bounded, of nearly equal length."""
    count = -(-n_samples // longest)
    return [(k + 1) * n_samples // count - k * n_samples // count for k in range(count)]


@dataclass(frozen=True)
class Header:
    """What a file says of its recording.

    `channels` are those of the source in their order, leads included, where the file keeps its frames.
    """

    fs: float
    n_samples: int
    leads: list[str]
    digital: list[Digital]
    wide: bool  # some sample needs more than 16 bits
    target: str = ""  # how it was compressed
    comments: list[str] = field(default_factory=list)
    start: str = ""
    annotators: list[str] = field(default_factory=list)
    channels: list[StoredChannel] = field(default_factory=list)
    per_frame: int = 1  # the samples of the leads

    @property
    def block_lengths(self) -> list[int]:
        """The samples a lead in each block of the leads."""
        return _lengths(self.n_samples, min(BLOCK_SAMPLES, 4 * BLOCK_SAMPLES // len(self.leads)))

    @property
    def n_frames(self) -> int:
        return self.n_samples // self.per_frame

    @property
    def others(self) -> list[StoredChannel]:
        """The channels that are no ECG leads."""
        return [channel for channel in self.channels if channel.name not in self.leads]

    def frames_of_blocks(self, other: StoredChannel) -> list[int]:
        """The frames in each block of a channel that is no lead."""
        return _lengths(self.n_frames, max(1, _OTHER_BLOCK_SAMPLES // other.per_frame))

    def fs_of(self, channel: StoredChannel) -> float:
        return self.fs / self.per_frame * channel.per_frame

    @property
    def calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The gains and the baselines, each `[leads, 1]`."""
        gains = np.array([[digital.gain] for digital in self.digital], float)
        baselines = np.array([[digital.baseline] for digital in self.digital], float)
        return gains, baselines

    def pack(self) -> bytes:
        """The payload of the frame."""
        about = {
            "fs": self.fs,
            "samples": self.n_samples,
            "leads": self.leads,
            "gains": [float(d.gain) for d in self.digital],
            "baselines": [int(d.baseline) if d.baseline % 1 == 0 else float(d.baseline) for d in self.digital],
            "bits": [int(d.bits) for d in self.digital],
            "wide": self.wide,
            "target": self.target,
            "comments": self.comments,
            "start": self.start,
            "annotators": self.annotators,
            "channels": list(map(astuple, self.channels)),
            "per_frame": self.per_frame if self.per_frame > 1 else None,
        }
        text = json.dumps({name: value for name, value in about.items() if value}, separators=(",", ":"), default=int)
        deflate = zlib.compressobj(9, wbits=-15, zdict=_USUAL)
        return deflate.compress(text.encode()) + deflate.flush()

    @classmethod
    def unpack(cls, data: bytes, version: int) -> "Header":
        """Reads the payload of the frame, and refuses what no recording has."""
        try:
            header = _of_version_1(data) if version == 1 else _of_json(data)
        except (zlib.error, ValueError, KeyError, TypeError, OverflowError, RecursionError, struct.error) as error:
            raise DamagedError("the file is damaged (its header cannot be read): copy it again") from error
        check_size(header.fs, len(header.leads), header.n_samples)
        header._check()
        return header

    def _check(self) -> None:
        scales: list[Digital | StoredChannel] = [*self.digital, *self.channels]
        expect(
            all(scale.gain and math.isfinite(scale.gain + scale.baseline) for scale in scales), "a gain is no number"
        )
        expect(all(map(is_annotator, self.annotators)), "an annotation file has no usable name")
        rates = [channel.per_frame for channel in self.channels]
        expect(all(0 < rate <= BLOCK_SAMPLES for rate in [self.per_frame, *rates]), "its channels do not fit")
        expect(len(rates) <= MAX_LEADS and sum(rates) <= _LARGEST_FRAME, "its channels do not fit")
        expect(self.n_frames > 0, "its channels do not fit")
        expect(self.n_frames * max(rates, default=0) <= MAX_SAMPLES, "a channel is too long")


def _channel_of_json(values: list[Any]) -> StoredChannel:
    name, unit, gain, baseline, bits, per_frame = values
    return StoredChannel(str(name), str(unit), float(gain), float(baseline), int(bits), int(per_frame))


def _of_json(data: bytes) -> Header:
    about = json.loads(zlib.decompressobj(-15, _USUAL).decompress(data, _LARGEST))
    scales = zip(about["leads"], about["gains"], about["baselines"], about["bits"], strict=True)
    return Header(
        fs=float(about["fs"]),
        n_samples=int(about["samples"]),
        leads=list(map(str, about["leads"])),
        digital=[Digital(float(gain), float(baseline), int(bits)) for _, gain, baseline, bits in scales],
        wide=bool(about.get("wide")),
        target=str(about.get("target", "")),
        comments=list(map(str, about.get("comments", []))),
        start=str(about.get("start", "")),
        annotators=list(map(str, about.get("annotators", []))),
        channels=list(map(_channel_of_json, about.get("channels", []))),
        per_frame=int(about.get("per_frame", 1)),
    )


def _of_version_1(data: bytes) -> Header:
    first, *leads = split(data)
    fs, n_samples, wide = struct.unpack("<dI?", first)
    digital = [Digital(*struct.unpack("<ddB", lead[:17])) for lead in leads]
    names = [lead[17:].decode(errors="replace") for lead in leads]
    return Header(fs=fs, n_samples=n_samples, leads=names, digital=digital, wide=wide)
