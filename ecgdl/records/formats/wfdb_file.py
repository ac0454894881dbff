"""WFDB records: single- and multi-segment, multi-rate, with `.dat` or `.mat` signal files."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from ecgdl.errors import EcgdlError, first_line, require
from ecgdl.records.leads import distinct, ecg_channels, millivolts_per
from ecgdl.records.record import Digital, RecordStream, check_size

# The FLAC formats (5xx) have no fixed size.
BITS_STORED = {"8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12}
_BITS_PACKED = {**BITS_STORED, "310": 32 / 3, "311": 32 / 3}
_MAX_HEADER_BYTES = 10_000_000


def _record_line(header_path: Path) -> list[str]:
    require(header_path.stat().st_size < _MAX_HEADER_BYTES, "too large for a WFDB header")
    lines = (line.split() for line in header_path.read_text(encoding="latin-1").splitlines())
    fields = next((line for line in lines if line and not line[0].startswith("#")), [])
    require(len(fields) >= 2 and fields[1].isdigit(), "not a WFDB header: no 'name signals rate length' line")
    return fields


def _header(base: Path) -> Any:
    header = wfdb.rdheader(str(base))
    if not isinstance(header, wfdb.MultiRecord):
        described = len(header.fmt or [])
        require(described == header.n_sig, f"the header announces {header.n_sig} signals and describes {described}")
        # wfdb drops what is not ASCII, which would turn µV into V and maim names.
        lines = [line.split() for line in Path(f"{base}.hea").read_bytes().splitlines()]
        signals = [line for line in lines if line and not line[0].startswith(b"#")][1:]
        for channel, line in enumerate(signals[:described]):
            if len(line) > 2 and line[2].endswith((b"\xb5V", b"\xce\xbcV")):
                header.units[channel] = "uV"
            if not (name := b" ".join(line[8:])).isascii():
                header.sig_name[channel] = name.decode(errors="replace")
    return header


def _frames_on_disk(header: Any, folder: Path) -> int | None:
    """How many frames the signal files hold; None if their size does not tell."""
    frames = []
    for name in set(header.file_name) - {"~"}:
        require((folder / name).is_file(), f"its signal file {name} is missing: put it beside the header")
        channels = [i for i, other in enumerate(header.file_name) if other == name]
        if bits := _BITS_PACKED.get(header.fmt[channels[0]]):
            size = (folder / name).stat().st_size - (header.byte_offset[channels[0]] or 0)
            frames.append(int(size * 8 / (bits * sum(header.samps_per_frame[i] or 1 for i in channels)) + 1e-6))
    return min(frames, default=None)


def _segments(base: Path, allow_short: bool, fs: float) -> tuple[Any, list[tuple[Path, Any, int, int]], int]:
    """The header that lists the channels; (record, header, first frame, frames) of each segment; the length."""
    top = _header(base)
    check_size(fs, max(top.n_sig, 1), top.sig_len or 1)
    if isinstance(top, wfdb.MultiRecord):
        starts = np.cumsum([0, *top.seg_len])
        listed = [(base.with_name(name), int(starts[i])) for i, name in enumerate(top.seg_name) if name != "~"]
        headers = [(path, _header(path), start) for path, start in listed]
        require(headers and not any(isinstance(h, wfdb.MultiRecord) for _, h, _ in headers), "no usable segment")
    else:
        require(top.n_sig, "it holds no signals")
        headers = [(base, top, 0)]
    segments = []
    for path, header, start in headers:
        present = _frames_on_disk(header, base.parent)
        frames = header.sig_len or present or 0
        if present is not None and present < frames:
            require(allow_short, f"truncated: {present} of the header's {frames} samples are there; copy it again")
            frames = present
        if frames:
            segments.append((path, header, start, frames))
    require(segments, "it holds no samples")
    length = int(sum(top.seg_len)) if isinstance(top, wfdb.MultiRecord) else segments[0][3]
    return headers[0][1], segments, length


def _digital(header: Any, channel: int) -> Digital:
    gain = header.adc_gain[channel] / (millivolts_per(header.units[channel]) or 1.0)
    bits = header.adc_res[channel] or int(_BITS_PACKED.get(header.fmt[channel], 16))
    return Digital(gain, header.baseline[channel], bits)


def _names(header: Any) -> list[str]:
    return distinct([name or "" for name in header.sig_name])


def open_wfdb(header_path: Path, fs: float | None = None, allow_short: bool = False) -> RecordStream:
    """Leads come at their own rate, not the frame rate. `allow_short` accepts a signal file that ends early."""
    base = header_path.absolute().with_suffix("")
    fields = _record_line(header_path)
    if len(fields) > 2:
        fs = float(fields[2].split("/")[0])
    if fs is None:
        raise EcgdlError("the header gives no sampling rate: pass --fs")
    layout, segments, n_frames = _segments(base, allow_short, fs)
    names = _names(layout)
    channels = ecg_channels(names, layout.units)
    leads = [names[i] for i in channels]
    rate = max(layout.samps_per_frame[i] or 1 for i in channels)

    def read(start: int, stop: int) -> np.ndarray:
        first, last = start // rate, -(-stop // rate)
        signal = np.full((len(leads), (last - first) * rate), np.nan)
        for path, header, offset, frames in segments:
            a, b = max(first - offset, 0), min(last - offset, frames)
            own = _names(header)
            present = [own.index(lead) for lead in leads if lead in own]
            if a >= b or not present:
                continue
            for channel, values in zip(present, _read_frames(path, header, present, a, b), strict=True):
                values = values * (millivolts_per(header.units[channel]) or 1.0)
                if len(values) != (b - a) * rate:  # a lead that is slower than the others: hold each sample
                    values = values[np.arange((b - a) * rate) * len(values) // ((b - a) * rate)]
                signal[leads.index(own[channel]), (offset + a - first) * rate : (offset + b - first) * rate] = values
        return signal[:, start - first * rate : stop - first * rate]

    stored = [
        {_digital(header, _names(header).index(lead)) for _, header, _, _ in segments if lead in _names(header)}
        for lead in leads
    ]
    digital = [ways.pop() for ways in stored] if all(len(ways) == 1 for ways in stored) else None
    others = tuple(name for name in names if name not in leads)
    return RecordStream(base.name, fs * rate, leads, n_frames * rate, read, digital, others)


def _read_frames(path: Path, header: Any, channels: list[int], start: int, stop: int) -> list[np.ndarray]:
    # wfdb cannot seek in a record of unstated length, and format 8 stores differences from the first sample.
    whole = not header.sig_len or "8" in header.fmt
    span = {} if whole else {"sampfrom": start, "sampto": stop}
    try:
        record = wfdb.rdrecord(str(path), channels=channels, smooth_frames=False, **span)
    except Exception as error:
        raise EcgdlError(f"damaged signal file ({first_line(error)}): copy it again") from error
    if not whole:
        return record.e_p_signal
    return [x[start * n : stop * n] for x, n in zip(record.e_p_signal, record.samps_per_frame, strict=True)]
