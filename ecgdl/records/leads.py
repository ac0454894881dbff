"""What names and units say of a channel, and how leads are found by name."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ecgdl.errors import EcgdlError

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

# Case folding turns the micro sign into μ.
# The odd ones are µV in UTF-8, DOS and Shift-JIS, read as Windows-1252.
_MV_PER_UNIT = {
    **dict.fromkeys(("v", "volt", "volts"), 1e3),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1.0),
    **dict.fromkeys(("uv", "μv", "âμv", "î1⁄4v", "æv", "ƒêv", "mcv", "microv", "microvolt", "microvolts"), 1e-3),
    "nv": 1e-6,
}
_POSITION = re.compile(r"(ml)?(i|ii|iii)|av[rlf]|-avr|v(\d{1,2}r?|[xyz])?|mv\d|mcl\d?|c[cm]\d|d[123]")
_CABRERA = ("aVL", "I", "aVR", "II", "aVF", "III")
# A hyphen after a word, as in ECG-aVR, is no sign.
_INVERTED_AVR = re.compile(
    r"(e[ck]g)?[\W_]*(lead)?[\W_]*"
    r"((?<![a-z-])[-–]avr|^[-–] avr|− ?avr|(neg(ative)?|minus|inv(erted)?)[\W_]*avr"
    r"|avr[\W_]*(neg(ative)?|inv(erted)?|[-–−]))[)\]]?"
)
_ECG = re.compile(r"e[ck]g|electrocardio|elektrokardio")
_DERIVED = re.compile(
    r"resp|rate|peak|onset|offset|phase|quality|annotation|marker|event|trigger|status|label|bpm|hrv|lead.?off"
)
_OTHER = re.compile(
    r"breath|pleth|ppg|pressure|spo2|sao2|oxy|eeg|eog|emg|flow|thor|abd|snore|temp|accel|gyro|pulse|subject|patient"
    r"|batter|rssi|digital|impedance|magnet|not used|nseq|sequence|packet"
    r"|target|class|counter|(?<![a-z])(n?i?a?bp|art|pap|cvp|icp|lap|rap|co2|etco2|hr|rr|eda|gsr|acc|scg|pcg|rsp|sv|co|seq)(?![a-z])"
    r"|^(fp|f|t|p|o)[\dz](?![a-z\d])|^c[\dz]-[am]\d"
)
_EEG = re.compile(r"(eeg\W*)?(fp|af|fc|cp|po|f|t|p|o|c(?=z))[\dz](?![a-z\d])")  # beside these, C3 is no chest lead
_NUMBERED = re.compile(r"(lead|chest|ch|channel)\W*\d*|c[1-6]")
_ALSO_A_PIN = re.compile(r"d[123i]")


@lru_cache(1024)
def millivolts_per(unit: str) -> float | None:
    """The factor from `unit` to mV; None if it is no voltage."""
    return _MV_PER_UNIT.get(unit.strip().casefold())


@lru_cache(1024)
def canonical(name: str) -> str:
    """The form in which leads' names are compared: 'ECG Lead II', 'ii', 'DII' and 'II' are one lead."""
    if _INVERTED_AVR.fullmatch(name.strip().casefold()):
        return "-avr"
    plain = re.sub(r"[\W_]+", "", name.casefold())
    position = re.sub(r"^(e[ck]g)?(lead)?", "", plain)
    position = re.sub(r"^d(?=i{1,3}$)", "", position)
    return position if _POSITION.fullmatch(position) else plain


@lru_cache(1024)
def names_a_position(name: str) -> bool:
    """True for 'V5' or 'MLII'; false for 'ECG1' or 'signal', which say nothing of where the electrodes were."""
    return bool(_POSITION.fullmatch(canonical(name)))


@lru_cache(1024)
def is_ecg_name(name: str) -> bool:
    """Whether the name says that this is an ECG lead, as 'V5' and 'ECG1' do."""
    if _DERIVED.search(name.casefold()):
        return False
    return names_a_position(name) or bool(_ECG.search(name.casefold()))


@lru_cache(1024)
def is_other_name(name: str) -> bool:
    """Whether the name says that this is no ECG: respiration, pressure, or something computed such as 'ECG_Rate'."""
    if is_ecg_name(name):
        return False
    return bool(_DERIVED.search(name.casefold()) or _OTHER.search(name.casefold()))


@lru_cache(256)
def by_name(names: tuple[str, ...], units: tuple[str, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The channels that are named as leads; and those that may be leads too, for all that names and units tell."""
    keys = [name.casefold() for name in names]
    is_board = {"i1", "i2", "o1", "o2"} <= set(keys)  # its O1 and O2 are outputs, and its A1 is an input
    has_eeg = not is_board and any(_EEG.match(key) for key in keys)
    possible = [
        i
        for i, (name, unit) in enumerate(zip(names, units, strict=True))
        if (not unit.strip() or millivolts_per(unit)) and not is_other_name(name)
    ]
    possible = [i for i in possible if not (has_eeg and re.match(r"[cam][\dz](?![a-z\d])", keys[i]))]
    pins = {key for key in keys if _ALSO_A_PIN.fullmatch(key)} - ({"di"} if "dii" in keys else set())
    named = [i for i in possible if is_ecg_name(names[i]) and keys[i] not in pins]
    rest = [i for i in possible if i not in named]
    if named:  # beside named leads, only what is named a little like one
        rest = [i for i in rest if _NUMBERED.fullmatch(keys[i]) or keys[i] in pins]
    return tuple(named), tuple(rest)


def other_limb_leads(one: np.ndarray, two: np.ndarray) -> dict[str, np.ndarray]:
    """The four limb leads that follow from I and II."""
    return {"III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}


def inverted_avr(leads: Sequence[str]) -> int | None:
    """The index of −aVR, if the leads have it in place of aVR."""
    keys = list(map(canonical, leads))
    return keys.index("-avr") if "-avr" in keys and "avr" not in keys else None


def with_limb_leads(signals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Adds the four limb leads that carts leave out because I and II give them, and turns −aVR into aVR.

    The leads come in the usual order, unless they are in Cabrera's.
    """
    usual = {canonical(name): name for name in TWELVE_LEADS}
    inverted = inverted_avr(list(signals))
    leads = {}
    for index, (name, values) in enumerate(signals.items()):
        if index == inverted:
            leads["aVR"] = -values
        else:
            leads[usual.get(canonical(name), name)] = values
    if tuple(leads)[:6] == _CABRERA:
        return leads
    if {"I", "II", *TWELVE_LEADS[6:]} <= set(leads):
        leads = other_limb_leads(leads["I"], leads["II"]) | leads
    return {name: leads[name] for name in TWELVE_LEADS if name in leads} | leads


def distinct(names: Sequence[str]) -> list[str]:
    """Makes names unique. Many databases call both of their leads 'ECG': the second becomes 'ECG_2'."""
    result: dict[str, str] = {}  # by the name in lower case
    for index, given in enumerate(names):
        base = given.strip() or f"lead{index + 1}"
        name = base
        count = 1
        while name.casefold() in result:
            count += 1
            name = f"{base}_{count}"
        result[name.casefold()] = name
    return list(result.values())


def lead_index(leads: Sequence[str], wanted: str) -> int | None:
    """The index of a lead, or None. Case is ignored, and II and its Holter variant MLII stand in for each other."""
    return _lead_index(tuple(leads), wanted)


@lru_cache(1024)
def _lead_index(leads: tuple[str, ...], wanted: str) -> int | None:
    keys = [canonical(lead) for lead in leads]
    key = canonical(wanted)
    stand_in = {"ii": "mlii", "mlii": "ii"}.get(key)
    return next((keys.index(k) for k in (key, stand_in) if k in keys), None)


def find_leads(leads: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """The index of each wanted lead; an error if one is missing."""
    found = {name: lead_index(leads, name) for name in wanted}
    if missing := [name for name, index in found.items() if index is None]:
        raise EcgdlError(f"no lead {', '.join(missing)}: choose from {', '.join(leads)}")
    return [index for name in wanted if (index := found[name]) is not None]
