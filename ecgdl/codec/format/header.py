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
_LARGEST = 1 << 24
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
    """`channels` are those of the source in their order, leads included, where the file keeps its frames."""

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
        return _lengths(self.n_samples, min(BLOCK_SAMPLES, 4 * BLOCK_SAMPLES // len(self.leads)))

    @property
    def n_frames(self) -> int:
        return self.n_samples // self.per_frame

    @property
    def others(self) -> list[StoredChannel]:
        return [channel for channel in self.channels if channel.name not in self.leads]

    def frames_of_blocks(self, other: StoredChannel) -> list[int]:
        return _lengths(self.n_frames, max(1, _OTHER_BLOCK_SAMPLES // other.per_frame))

    def fs_of(self, channel: StoredChannel) -> float:
        return self.fs / self.per_frame * channel.per_frame

    @property
    def calibration(self) -> tuple[np.ndarray, np.ndarray]:
        """The gains and the baselines, each `[leads, 1]`."""
        return np.array([[d.gain] for d in self.digital], float), np.array([[d.baseline] for d in self.digital], float)

    def pack(self) -> bytes:
        about = {
            "fs": self.fs,
            "samples": self.n_samples,
            "leads": self.leads,
            "gains": [float(d.gain) for d in self.digital],
            "baselines": [int(d.baseline) if d.baseline % 1 == 0 else float(d.baseline) for d in self.digital],
            "bits": [int(d.bits) for d in self.digital],
            **{name: getattr(self, name) for name in ("wide", "target", "comments", "start", "annotators")},
            "channels": list(map(astuple, self.channels)),
            "per_frame": self.per_frame if self.per_frame > 1 else None,
        }
        text = json.dumps({name: value for name, value in about.items() if value}, separators=(",", ":"), default=int)
        deflate = zlib.compressobj(9, wbits=-15, zdict=_USUAL)
        return deflate.compress(text.encode()) + deflate.flush()

    @classmethod
    def unpack(cls, data: bytes, version: int) -> "Header":
        try:
            header = (
                _of_version_1(data)
                if version == 1
                else _of_json(json.loads(zlib.decompressobj(-15, _USUAL).decompress(data, _LARGEST)))
            )
        except (zlib.error, ValueError, KeyError, TypeError, OverflowError, struct.error) as error:
            raise DamagedError("the file is damaged (its header cannot be read): copy it again") from error
        check_size(header.fs, len(header.leads), header.n_samples)
        scales: list[Any] = [*header.digital, *header.channels]
        expect(all(own.gain and math.isfinite(own.gain + own.baseline) for own in scales), "a gain is no number")
        expect(all(map(is_annotator, header.annotators)), "an annotation file has no usable name")
        fits = all(0 < n <= BLOCK_SAMPLES for n in (header.per_frame, *(own.per_frame for own in header.channels)))
        expect(fits and len(header.channels) <= MAX_LEADS and header.n_frames > 0, "its channels do not fit")
        expect(
            all(header.n_frames * channel.per_frame <= MAX_SAMPLES for channel in header.channels),
            "a channel is too long",
        )
        return header


def _of_json(about: dict[str, Any]) -> Header:
    scales = zip(about["leads"], about["gains"], about["baselines"], about["bits"], strict=True)
    kinds = str, str, float, float, int, int
    return Header(
        float(about["fs"]),
        int(about["samples"]),
        list(map(str, about["leads"])),
        [Digital(float(gain), float(baseline), int(bits)) for _, gain, baseline, bits in scales],
        bool(about.get("wide")),
        str(about.get("target", "")),
        list(map(str, about.get("comments", []))),
        str(about.get("start", "")),
        list(map(str, about.get("annotators", []))),
        [
            StoredChannel(*(kind(value) for kind, value in zip(kinds, own, strict=True)))
            for own in about.get("channels", [])
        ],
        int(about.get("per_frame", 1)),
    )


def _of_version_1(data: bytes) -> Header:
    first, *leads = split(data)
    fs, n_samples, wide = struct.unpack("<dI?", first)
    digital = [Digital(*struct.unpack("<ddB", lead[:17])) for lead in leads]
    return Header(fs, n_samples, [lead[17:].decode(errors="replace") for lead in leads], digital, wide)
