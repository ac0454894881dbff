"""DICOM waveforms."""

import logging
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import require, require_extra
from ecgdl.records.formats.hospital.cart import NO_RHYTHM, Piece, Strip, cart_recordings, require_small
from ecgdl.records.leads import distinct, is_other_name, millivolts_per
from ecgdl.records.options import Options
from ecgdl.records.several import Part

log = logging.getLogger(__name__)

_TYPES = {"SB": "i1", "UB": "u1", "SS": "<i2", "US": "<u2", "SL": "<i4", "UL": "<u4"}
# The leads' numbers in the coding schemes of SCP-ECG and ISO/IEEE 11073.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 65: "-aVR"}
_LEADS |= {2 + k: f"V{k}" for k in range(1, 7)}
_NO_SIGNAL = {"DISCONNECTED", "INVALID"}
_DOUBTFUL = {"TEST DATA", "QUESTIONABLE", "UNCALIBRATED"}
_SHORTEST_PADDING_S = 1
_LONGEST_BEAT_S = 2


def _first(item: Any, sequence: str, field: str) -> str:
    return str(item[sequence][0].get(field, "")) if item.get(sequence) else ""


def _number(item: Any, field: str) -> float:
    return float(item.get(field) or 0)


def _name(channel: Any) -> str:
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", _first(channel, "ChannelSourceSequence", "CodeValue"))
    meaning = _first(channel, "ChannelSourceSequence", "CodeMeaning") or str(channel.get("ChannelLabel", ""))
    return _LEADS.get(int(code[1]) if code else 0) or re.sub(r"\s*\((?!-\)).*", "", meaning)


def _is_rhythm(group: Any) -> bool:
    label = str(group.get("MultiplexGroupLabel", "")).casefold()
    return not re.search("median|representative|average", label)


def _is_padding(counts: np.ndarray, padding: int, fs: float) -> np.ndarray:
    """Which of a channel's samples stand for none. Some files name a value that true samples have too, such as 0."""
    is_equal = counts == padding
    others = counts[~is_equal]
    if not len(others) or (padding and not others.min() <= padding <= others.max()):
        return is_equal
    edges = np.flatnonzero(np.diff(is_equal, prepend=False, append=False)).reshape(-1, 2)
    is_padding = np.zeros(len(counts), bool)
    for first, end in edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_PADDING_S * fs]:
        is_padding[first:end] = True
    return is_padding


def _counts(group: Any) -> np.ndarray:
    """A multiplex group's numbers as `[channels, samples]`, with NaN for its padding."""
    kind = group.WaveformSampleInterpretation
    n_samples = group.NumberOfWaveformSamples
    size = n_samples * group.NumberOfWaveformChannels
    require(kind in _TYPES, f"its samples are of the type {kind}, which is not supported")
    dtype = np.dtype(_TYPES[kind])
    data = group.get("WaveformData") or b""
    require(len(data) >= size * dtype.itemsize, "truncated: it lacks samples that its header claims; copy it again")
    counts = np.frombuffer(data, dtype, size).reshape(n_samples, -1).T.astype(float)
    if stated := group.get("WaveformPaddingValue"):
        padding = np.frombuffer(stated, dtype)[0]
        for channel in counts:
            channel[_is_padding(channel, padding, float(group.SamplingFrequency))] = np.nan
    return counts


def _status(channel: Any) -> set[str]:
    status = channel.get("ChannelStatus") or []
    return {str(word).upper() for word in ([status] if isinstance(status, str) else status)}


def _channels(path: Path, group: Any) -> tuple[list[Piece], list[str]]:
    """A multiplex group's leads, and the names of its other channels."""
    require("WaveformData" in group, "it is truncated or damaged, as a waveform lacks its samples: copy it again")
    channels = group.ChannelDefinitionSequence
    names = distinct([_name(channel) for channel in channels])
    if group.WaveformSampleInterpretation in ("MB", "AB"):  # sound
        return [], names
    fs = float(group.SamplingFrequency)
    pieces = []
    others = []
    for name, channel, counts in zip(names, channels, _counts(group), strict=True):
        factor = millivolts_per(_first(channel, "ChannelSensitivityUnitsSequence", "CodeValue"))
        if not factor or not channel.get("ChannelSensitivity") or is_other_name(name):
            others.append(name)
            continue
        step = _number(channel, "ChannelSensitivity") * (_number(channel, "ChannelSensitivityCorrectionFactor") or 1)
        values = (counts * step + _number(channel, "ChannelBaseline")) * factor
        for word in sorted(_status(channel) & (_NO_SIGNAL | _DOUBTFUL)):
            log.warning("%s: lead %s is marked as %s.", path, name, word.lower())
        if _status(channel) & _NO_SIGNAL:
            values[:] = np.nan
        skew_s = _number(channel, "ChannelTimeSkew") or _number(channel, "ChannelSampleSkew") / fs
        late_s = int(skew_s * fs) / fs + _number(channel, "ChannelOffset")  # less than a sample is a multiplexer's skew
        pieces.append(Piece(name, values, start_s=_number(group, "MultiplexGroupTimeOffset") / 1000 + late_s))
    return pieces, others


def _without_copies(strips: list[Strip], are_derived: list[bool]) -> list[Strip]:
    """Leaves out the filtered copies of other strips, and median beats that are not labelled as such."""
    long = [strip for strip in strips if strip.end_s - strip.start_s >= _LONGEST_BEAT_S]
    rhythms = [
        (strip, is_derived)
        for strip, is_derived in zip(strips, are_derived, strict=True)
        if strip.end_s - strip.start_s >= _LONGEST_BEAT_S or not any(strip.leads <= other.leads for other in long)
    ]
    originals = {strip.leads for strip, is_derived in rhythms if not is_derived}
    return [strip for strip, is_derived in rhythms if not (is_derived and strip.leads in originals)]


def _strips(path: Path, groups: list[Any]) -> list[Strip]:
    strips = []
    are_derived = []
    others = []
    for group in groups:
        pieces, of_group = _channels(path, group)
        others += of_group
        if pieces:
            strips.append(Strip(float(group.SamplingFrequency), pieces, label=f"from {pieces[0].start_s:g} s"))
            are_derived.append(group.get("WaveformOriginality") == "DERIVED")
    require(strips, f"no channel in V, mV or µV among: {', '.join(others)}")
    return [replace(strip, others=tuple(others)) for strip in _without_copies(strips, are_derived)]


def open_dicom(path: Path, options: Options) -> list[Part]:
    """Opens the rhythm strips of a DICOM file, which may lack its preamble."""
    require_extra("formats", "reading DICOM", "pydicom")
    import pydicom

    require_small(path)
    with path.open("rb") as file:
        start = file.read(132)
    require(start.endswith(b"DICM") or start[:2] in (b"\x02\0", b"\x08\0"), "not a DICOM file: check its type")
    with warnings.catch_warnings(action="ignore"):  # of fields that are not used, whose values they would show
        dataset = pydicom.dcmread(path, stop_before_pixels=True, force=True)
        require(dataset.original_encoding[1], "the retired big-endian syntax is not supported: export it again")
        groups = list(dataset.get("WaveformSequence", []))
        require(groups, "it holds no waveform; a picture or PDF of an ECG cannot be read")
        rhythms = list(filter(_is_rhythm, groups))
        require(rhythms, NO_RHYTHM)
        return cart_recordings(path, "DICOM waveform", _strips(path, rhythms))
