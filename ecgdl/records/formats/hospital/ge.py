"""GE's XML formats: those of MUSE, and of CardioSoft, which UK Biobank uses."""

import base64
import logging
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.hospital.cart import Piece, Strip
from ecgdl.records.leads import distinct
from ecgdl.records.scale import stated_millivolts

log = logging.getLogger(__name__)


def _text(parent: Element, name: str, default: str = "") -> str:
    return (parent.findtext(f"{{*}}{name}") or "").strip() or default


def _number(parent: Element, name: str, default: str = "") -> float:
    text = _text(parent, name, default)
    require(text, f"it has no {name}: export it again")
    return float(text.replace(",", "."))


def _muse_lead(path: Path, lead: Element, fs: float) -> Piece:
    name = _text(lead, "LeadID")
    content = base64.b64decode(_text(lead, "WaveFormData"))
    size = int(_number(lead, "LeadSampleSize", "2"))
    present = len(content) // size
    stated = int(_number(lead, "LeadSampleCountTotal", str(present)))
    require(present == stated, f"it is damaged, as lead {name} has {present} samples, not {stated}: export it again")
    checksum = int(_number(lead, "LeadDataCRC32", "0")) % 2**32  # converters that compute none write 0
    is_intact = checksum in (0, zlib.crc32(content))
    require(is_intact, f"it is damaged, as lead {name} does not match its checksum: export it again")
    if _text(lead, "LeadOff").upper() == "TRUE":
        log.warning("%s: lead %s is marked as %s.", path, name, "having been off")
    step = _number(lead, "LeadAmplitudeUnitsPerBit")
    factor = stated_millivolts(_text(lead, "LeadAmplitudeUnits", "microvolts"))
    start_s = _number(lead, "LeadTimeOffset", "0") / 1000 or _number(lead, "LeadOffsetFirstSample", "0") / fs
    return Piece(name, np.frombuffer(content, f"<i{size}") * step * factor, start_s)


def muse_strips(path: Path, root: Element) -> list[Strip]:
    """A strip for each waveform that is a rhythm."""
    strips = []
    for waveform in root.iterfind("{*}Waveform"):
        if _text(waveform, "WaveformType").casefold() == "rhythm":
            fs = _number(waveform, "SampleBase") * 10 ** _number(waveform, "SampleExponent", "0")
            require(fs > 0, "it states no sampling rate: export it again")
            strips.append(Strip(fs, [_muse_lead(path, lead, fs) for lead in waveform.iterfind("{*}LeadData")]))
    return strips


def _counts(element: Element) -> np.ndarray:
    """The numbers in an element, before and after any that it holds."""
    text = ",".join([element.text or "", *(child.tail or "" for child in element)])
    return np.array(text.replace(",", " ").split(), float)


def _step_mv(section: Element) -> float:
    resolution = section.find("{*}Resolution")
    unit = "uV" if resolution is None else resolution.get("units", "uV").removesuffix("perLsb")
    return _number(section, "Resolution") * stated_millivolts(unit)


def _lead_names(names: list[str]) -> list[str]:
    """The exercise tests of UK Biobank call their limb leads I, 2 and 3."""
    return distinct([{"1": "I", "2": "II", "3": "III"}.get(name.strip(), name) for name in names])


def _cardiosoft_strip(section: Element, strip: Element) -> Strip:
    waveforms = strip.findall("{*}WaveformData")
    names = _lead_names([waveform.get("lead", "") for waveform in waveforms])
    pieces = [Piece(name, _counts(one) * _step_mv(section)) for name, one in zip(names, waveforms, strict=True)]
    stated = int(_number(section, "ChannelSampleCountTotal", "0"))
    for name, values, _ in pieces:
        is_whole = len(values) == stated or not stated
        require(is_whole, f"it is damaged, as lead {name} has {len(values)} samples, not {stated}: export it again")
    return Strip(_number(section, "SampleRate"), pieces, label="strip")


def _full_disclosure(section: Element, data: Element) -> Strip:
    """The whole test. Its leads take turns by the second, or by the sample; the right reading is the smoother one."""
    names = _lead_names(_text(section, "LeadOrder").strip(",").split(","))
    fs = _number(section, "SampleRate")
    counts = _counts(data)
    count = len(names)
    require(fs >= 1 and len(counts) % count == 0, "it is damaged, as its leads differ in length: export it again")
    by_sample = counts.reshape(-1, count).T
    whole_seconds = len(counts) // (count * round(fs)) * count * round(fs)
    seconds = counts[:whole_seconds].reshape(-1, count, round(fs))
    by_second = np.hstack([*seconds, counts[whole_seconds:].reshape(count, -1)])
    leads = min(by_second, by_sample, key=lambda signal: np.abs(np.diff(signal)).sum()) * _step_mv(section)
    return Strip(fs, [Piece(name, values) for name, values in zip(names, leads, strict=True)], label="full disclosure")


def cardiosoft_strips(path: Path, root: Element) -> list[Strip]:
    """The ten seconds of a resting ECG. Of any other test the whole, or else each strip that was kept."""
    strips = [
        _cardiosoft_strip(section, strip)
        for section in root.iterfind("{*}StripData")
        for strip in (section, *section.iterfind("{*}Strip"))
        if strip.find("{*}WaveformData") is not None
    ]
    if strips and _text(root, "ObservationType", "RestECG") == "RestECG":
        return strips
    wholes = [
        _full_disclosure(section, data)
        for section in root.iterfind("{*}FullDisclosure")
        for data in section.iterfind("{*}FullDisclosureData")
        if len(_counts(data))
    ]
    return wholes or strips
