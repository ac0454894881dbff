"""HL7 aECG, where a series has a set of sequences for each group of leads that were recorded together."""

import re
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgdl.errors import require
from ecgdl.records.formats.hospital.cart import Piece, Strip
from ecgdl.records.formats.timing import SECONDS_PER
from ecgdl.records.leads import distinct
from ecgdl.records.scale import stated_millivolts

_MOMENT = re.compile(r"(\d{8}(?:\d\d){0,3})(\.\d+)?(?:([+-])(\d\d):?(\d\d)?|Z)?")


def _quantity(element: Element | None) -> tuple[float, str]:
    return (0.0, "") if element is None else (float(element.get("value", 0)), element.get("unit", ""))


def _moment(element: Element | None) -> tuple[float, str] | None:
    """A time like 20021122091000.000-0500: in seconds, and as people write it. None for anything else."""
    found = _MOMENT.fullmatch("" if element is None else element.get("value", "").strip())
    if not found:
        return None
    try:
        moment = datetime.strptime(found[1].ljust(14, "0"), "%Y%m%d%H%M%S")
    except ValueError:  # an anonymised date
        hours, minutes, seconds = (int(found[1].ljust(14, "0")[at : at + 2]) for at in (8, 10, 12))
        return 3600 * hours + 60 * minutes + seconds + float(found[2] or 0), ""
    zone_s = 3600 * int(found[4] or 0) + 60 * int(found[5] or 0)
    if found[3] == "-":
        zone_s = -zone_s
    return moment.replace(tzinfo=UTC).timestamp() + float(found[2] or 0) - zone_s, str(moment)


def _start(head: Element | None, series: Element) -> tuple[float, str]:
    """When a set of sequences starts. A relative time counts from the start of its series."""
    if head is not None and not head.get("unit") and (moment := _moment(head)):
        return moment
    series_s, label = _moment(series.find("{*}effectiveTime/{*}low")) or (0.0, "")
    value, unit = _quantity(head)
    return series_s + value * SECONDS_PER.get(unit, 1), label


def _millivolts(value: Element) -> np.ndarray:
    scale, unit = _quantity(value.find("{*}scale"))
    origin, origin_unit = _quantity(value.find("{*}origin"))
    digits = np.array((value.findtext("{*}digits") or "").split(), float)
    return digits * scale * stated_millivolts(unit) + origin * stated_millivolts(origin_unit or unit)


def _strip(series: Element) -> Strip:
    pieces = []
    others = []
    rates = set()
    labels = []
    for group in series.iterfind("{*}component/{*}sequenceSet"):
        start_s = 0.0
        names = []
        leads = []
        for sequence in group.iterfind("{*}component/{*}sequence"):
            code = sequence.find("{*}code")
            value = sequence.find("{*}value")
            if code is None or value is None:
                continue
            name = code.get("code", "")
            if name.startswith("TIME_"):
                step, unit = _quantity(value.find("{*}increment"))
                require(step > 0, "its times are not evenly spaced")
                require(unit in ("", *SECONDS_PER), f"its times are in {unit[:20]!r}, which is not supported")
                rates.add(round(1 / (step * SECONDS_PER[unit or "s"]), 3))
                start_s, label = _start(value.find("{*}head"), series)
                labels.append(label)
            elif found := re.fullmatch(r"MDC_ECG_LEAD_(\w+)", name):
                names.append(found[1])
                leads.append(_millivolts(value))
            else:
                others.append(name)
        pieces += [Piece(name, values, start_s) for name, values in zip(distinct(names), leads, strict=True)]
    require(pieces and len(rates) == 1, "it holds no leads of one sampling rate")
    return Strip(rates.pop(), pieces, others=tuple(others), label=labels[0])


def aecg_strips(path: Path, root: Element) -> list[Strip]:
    """A strip for each series that is a rhythm."""
    series = root.findall("{*}component/{*}series")  # median beats lie deeper, under derivation
    rhythms = [one for one in series if one.find("{*}code[@code='REPRESENTATIVE_BEAT']") is None]
    return [_strip(one) for one in rhythms if one.find("{*}component/{*}sequenceSet") is not None]
