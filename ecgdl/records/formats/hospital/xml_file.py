"""GE MUSE, Philips and HL7 aECG, told apart by their root element. A file that declares entities is refused."""

import base64
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgdl.errors import EcgdlError, require, require_extra
from ecgdl.records.formats.hospital.cart import cart_stream, require_small, with_ecgdatakit
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.leads import millivolts_per
from ecgdl.records.options import Options
from ecgdl.records.record import RecordStream

_PHILIPS_ECG_S = 10


def open_xml(path: Path, options: Options) -> RecordStream:
    """Opens the rhythm strip of an XML file."""
    require_extra("formats", "reading XML", "defusedxml")
    from defusedxml import DefusedXmlException, ElementTree

    require_small(path)
    try:
        root = ElementTree.parse(path).getroot()
    except DefusedXmlException as error:
        raise EcgdlError("it declares XML entities, which are never expanded: export it again") from error
    kind = root.tag.rpartition("}")[2]
    readers = {"RestingECG": _muse, "restingecgdata": _philips, "AnnotatedECG": _aecg}
    require(kind in readers, f"XML with the root <{kind[:40]}> is none of GE MUSE, Philips and HL7 aECG")
    return readers[kind](path, root)


def _millivolts(unit: str | None) -> float:
    factor = millivolts_per(unit or "")
    if factor is None:
        raise EcgdlError(f"its amplitudes are in {unit!r}, which is no voltage")
    return factor


def _muse(path: Path, root: Element) -> RecordStream:
    def text(parent: Element, name: str, default: str = "") -> str:
        return (parent.findtext(f"{{*}}{name}") or default).strip()

    strips = [w for w in root.iterfind("{*}Waveform") if text(w, "WaveformType").casefold() == "rhythm"]
    require(strips, "it holds only a median beat, or no waveform: export it with the rhythm strip")
    fs = float(text(strips[0], "SampleBase")) * 10 ** int(text(strips[0], "SampleExponent", "0"))
    leads = {}
    for lead in strips[0].iterfind("{*}LeadData"):
        name = text(lead, "LeadID")
        size = int(text(lead, "LeadSampleSize", "2"))
        counts = np.frombuffer(base64.b64decode(text(lead, "WaveFormData")), f"<i{size}").astype(float)
        stated = int(text(lead, "LeadSampleCountTotal", str(len(counts))))
        require(len(counts) == stated, f"truncated: lead {name} has {len(counts)} of {stated} samples; export it again")
        step = float(text(lead, "LeadAmplitudeUnitsPerBit").replace(",", "."))
        late = int(text(lead, "LeadOffsetFirstSample", "0"))  # in samples, where leads were recorded in turn
        require(0 <= late <= 20 * len(counts), f"lead {name} lies far from the others in time")
        values = counts * step * _millivolts(text(lead, "LeadAmplitudeUnits", "microvolts"))
        leads[name] = np.r_[np.full(late, np.nan), values]
    return cart_stream(path, "GE MUSE XML", fs, leads)


def _philips(path: Path, root: Element) -> RecordStream:
    fs, leads = with_ecgdatakit(path)
    end = round(_PHILIPS_ECG_S * fs)
    tails = [values[end:] for values in leads.values()]
    is_square = all((np.diff(tail[-round(fs / 3) :]) == 0).mean() > 0.7 for tail in tails if len(tail) > 1)
    if 0 < len(tails[0]) <= fs and is_square:  # the eleventh second ends in a calibration pulse
        leads = {name: values[:end] for name, values in leads.items()}
    return cart_stream(path, "Philips XML", fs, leads)


def _quantity(element: Element | None) -> tuple[float, str]:
    return (0.0, "") if element is None else (float(element.get("value", 0)), element.get("unit", ""))


def _seconds(head: Element | None) -> float:
    """A relative time, or the time of day of one like 20021122091000.000."""
    value, unit = _quantity(head)
    if unit or head is None:
        return value * SECONDS_PER.get(unit, 1)
    digits = re.match(r"\d{8}(\d\d)(\d\d)(\d\d(?:\.\d+)?)", head.get("value", ""))
    return 3600 * int(digits[1]) + 60 * int(digits[2]) + float(digits[3]) if digits else 0.0


def _aecg(path: Path, root: Element) -> RecordStream:
    """Reads HL7 aECG, where a series has a set of sequences for each group of leads that were recorded together."""
    series = root.findall("{*}component/{*}series")  # median beats lie deeper, under derivation
    rhythms = [one for one in series if one.find("{*}code[@code='REPRESENTATIVE_BEAT']") is None]
    require(rhythms, "it holds only a median beat, or no waveform: export it with the rhythm strip")
    pieces = []
    rates = set()
    for group in rhythms[0].iterfind("{*}component/{*}sequenceSet"):
        start_s = 0.0
        leads = []
        for sequence in group.iterfind("{*}component/{*}sequence"):
            code = sequence.find("{*}code")
            value = sequence.find("{*}value")
            if code is None or value is None:
                continue
            if code.get("code", "").startswith("TIME_"):
                step, unit = _quantity(value.find("{*}increment"))
                require(step > 0, "its times are not evenly spaced")
                rates.add(round(1 / (step * SECONDS_PER[unit or "s"]), 3))
                start_s = _seconds(value.find("{*}head"))
            elif found := re.fullmatch(r"MDC_ECG_LEAD_(\w+)", code.get("code", "")):
                scale, unit = _quantity(value.find("{*}scale"))
                origin, origin_unit = _quantity(value.find("{*}origin"))
                digits = np.array((value.findtext("{*}digits") or "").split(), float)
                leads.append((found[1], digits * scale * _millivolts(unit) + origin * _millivolts(origin_unit or unit)))
        pieces += [(start_s, name, values) for name, values in leads]
    require(pieces and len(rates) == 1, "it holds no leads of one sampling rate")

    fs = rates.pop()
    first_s = min(start_s for start_s, _, _ in pieces)
    length = max(round((start_s - first_s) * fs) + len(values) for start_s, _, values in pieces)
    require(length <= 20 * sum(len(values) for _, _, values in pieces), "its leads lie far apart in time")
    joined = {name: np.full(length, np.nan) for _, name, _ in pieces}
    for start_s, name, values in pieces:
        start = round((start_s - first_s) * fs)
        joined[name][start : start + len(values)] = values
    return cart_stream(path, "HL7 aECG", fs, joined)
