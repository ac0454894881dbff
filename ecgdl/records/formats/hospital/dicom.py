"""DICOM waveforms."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ecgdl.errors import EcgdlError, require, require_extra
from ecgdl.records.formats.hospital.cart import cart_stream, require_small
from ecgdl.records.leads import distinct, is_other_name, millivolts_per
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

_TYPES = {"SB": "i1", "UB": "u1", "SS": "<i2", "US": "<u2", "SL": "<i4", "UL": "<u4"}
# The leads' numbers in the coding schemes of SCP-ECG and ISO/IEEE 11073.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", **{2 + k: f"V{k}" for k in range(1, 7)}}


def _first(item: Any, sequence: str, field: str) -> str:
    return str(item[sequence][0].get(field, "")) if item.get(sequence) else ""


def _name(channel: Any) -> str:
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", _first(channel, "ChannelSourceSequence", "CodeValue"))
    meaning = _first(channel, "ChannelSourceSequence", "CodeMeaning") or str(channel.get("ChannelLabel", ""))
    return _LEADS.get(int(code[1]) if code else 0) or re.sub(r"\s*\(.*", "", meaning)


def _is_rhythm(group: Any) -> bool:
    label = str(group.get("MultiplexGroupLabel", "")).casefold()
    return not re.search("median|representative|average", label)


def _leads(group: Any) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """A multiplex group's leads in mV, and the names of its other channels."""
    kind = group.WaveformSampleInterpretation
    shape = (group.NumberOfWaveformSamples, group.NumberOfWaveformChannels)
    require(kind in _TYPES, f"its samples are of the type {kind}, which is for sound")
    stored = np.frombuffer(group.WaveformData, _TYPES[kind])
    require(len(stored) >= shape[0] * shape[1], "truncated: it lacks samples that its header claims; copy it again")
    counts = stored[: shape[0] * shape[1]].reshape(shape).T.astype(float)
    if padding := group.get("WaveformPaddingValue"):
        value = np.frombuffer(padding, _TYPES[kind])[0]
        if value in (np.iinfo(stored.dtype).min or None, np.iinfo(stored.dtype).max):  # some name 0, a true sample
            counts[counts == value] = np.nan

    channels = group.ChannelDefinitionSequence
    leads = {}
    others = []
    for name, channel, values in zip(distinct([_name(channel) for channel in channels]), channels, counts, strict=True):
        factor = millivolts_per(_first(channel, "ChannelSensitivityUnitsSequence", "CodeValue"))
        if not factor or not channel.get("ChannelSensitivity") or is_other_name(name):
            others.append(name)
            continue
        step = float(channel.ChannelSensitivity) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        leads[name] = (values * step + float(channel.get("ChannelBaseline") or 0)) * factor
    return leads, tuple(others)


def open_dicom(path: Path, options: Options) -> RecordStream:
    """Opens the largest rhythm strip of a DICOM file."""
    require_extra("formats", "reading DICOM", "pydicom")
    import pydicom

    require_small(path)
    try:
        dataset = pydicom.dcmread(path, stop_before_pixels=True)
    except pydicom.errors.InvalidDicomError as error:
        raise EcgdlError("not a DICOM file: check its type") from error
    require(dataset.original_encoding[1], "it is in the retired big-endian syntax: export it again")
    groups = list(dataset.get("WaveformSequence", []))
    require(groups, "it holds no waveform; a picture or PDF of an ECG cannot be read")
    found = [(group, *_leads(group)) for group in groups if _is_rhythm(group)]
    require(found, "it holds only a median beat: export it with the rhythm strip")
    group, leads, others = max(found, key=lambda one: len(one[1]) * one[0].NumberOfWaveformSamples)
    require(leads, f"no channel in V, mV or µV among: {', '.join(others)}")
    return cart_stream(path, "DICOM waveform", fs=float(group.SamplingFrequency), leads=leads, others=others)
