"""What an analysis says of a recording: the words for each code, and which findings rule out which."""

from collections.abc import Iterable
from dataclasses import dataclass

# In the order in which they are shown.
WORDS = {
    "VF": "Ventricular fibrillation, flutter or very fast tachycardia",
    "VT": "Ventricular tachycardia",
    "PACE": "Paced rhythm",
    "AFLT": "Atrial flutter",
    "AFIB": "Atrial fibrillation",
    "SVTAC": "Supraventricular tachycardia",
    "STACH": "Sinus tachycardia",
    "SBRAD": "Sinus bradycardia",
    "SARRH": "Sinus arrhythmia",
    "SR": "Sinus rhythm",
    "TACHY": "Fast rhythm of undetermined origin",
    "BRADY": "Slow rhythm of undetermined origin",
    "UNDET": "Undetermined rhythm",
    "PAUSE": "Pause",
    "PVC": "Ventricular extra beats",
    "PAC": "Supraventricular extra beats",
    "WPW": "Pre-excitation (Wolff-Parkinson-White pattern)",
    "1AVB": "First-degree AV block",
    "CLBBB": "Complete left bundle branch block",
    "CRBBB": "Complete right bundle branch block",
    "IRBBB": "Incomplete right bundle branch block",
    "IVCD": "Wide QRS of no specific pattern",
    "LAFB": "Left anterior fascicular block",
    "LPFB": "Left posterior fascicular block",
    "LAD": "Left axis deviation",
    "RAD": "Right axis deviation",
    "XAD": "Extreme axis deviation",
    "ILMI": "Pattern of inferolateral infarction",
    "IMI": "Pattern of inferior infarction",
    "ALMI": "Pattern of anterolateral infarction",
    "ASMI": "Pattern of anteroseptal infarction",
    "MI": "Pattern of infarction",
    "LVH": "Left ventricular hypertrophy",
    "VCLVH": "High QRS voltage, as in left ventricular hypertrophy",
    "RVH": "Right ventricular hypertrophy",
    "LAO/LAE": "Left atrial enlargement",
    "RAO/RAE": "Right atrial enlargement",
    "LVOLT": "Low QRS voltage",
    "STE_": "ST elevation, as in injury, pericarditis or early repolarisation",
    "ISCAL": "Anterolateral ST-T changes, as in ischaemia",
    "ISCIN": "Inferior ST-T changes, as in ischaemia",
    "ISC_": "ST-T changes, as in ischaemia or strain",
    "NDT": "Non-specific T wave changes",
    "STTC": "ST-T changes",
    "LNGQT": "Long QT interval",
    "NORM": "Normal ECG",
}
SINUS = ("STACH", "SBRAD", "SARRH", "SR")
RHYTHMS = ("PACE", "AFLT", "AFIB", "SVTAC", *SINUS, "TACHY", "BRADY", "UNDET")
# The specific findings to which a general one gives way.
SPECIFIC = {
    "MI": ("ILMI", "IMI", "ALMI", "ASMI"),
    "IMI": ("ILMI",),
    "STTC": ("ISCAL", "ISCIN", "ISC_", "NDT"),
    "VCLVH": ("LVH",),
    "LAD": ("LAFB",),
    "RAD": ("LPFB",),
}

_INFARCTS = ("MI", *SPECIFIC["MI"])
_ST_AND_T = ("STTC", *SPECIFIC["STTC"], "STE_")
_VOLTAGES = ("LVH", "VCLVH", "RVH", "LVOLT")
_AXES = ("LAFB", "LPFB", "LAD", "RAD", "XAD")
_BLOCKS = ("CLBBB", "CRBBB", "IRBBB", "IVCD")
_OF_THE_QRS = (*_BLOCKS, *_AXES, *_INFARCTS, *_VOLTAGES, *_ST_AND_T, "LNGQT")
_OF_THE_P_WAVE = ("1AVB", "LAO/LAE", "RAO/RAE")

# What cannot be read, or cannot be so, beside a finding. A finding that is ruled out rules out no later one.
_RULES_OUT = {
    "PACE": (*_OF_THE_QRS, *_OF_THE_P_WAVE, "WPW"),
    "WPW": (*_OF_THE_QRS, "1AVB"),
    "CLBBB": tuple(code for code in _OF_THE_QRS if code not in ("CLBBB", "LAD", "RAD", "XAD")),
    "CRBBB": ("IRBBB", "IVCD", "RVH", "VCLVH", "NDT", "STTC"),
    "IVCD": ("IRBBB", "VCLVH"),
    "LAFB": ("LPFB", "RAD", "XAD"),
    "LVOLT": ("LVH", "VCLVH"),
    "RVH": ("LPFB",),
    "ISCAL": ("ISC_", "NDT"),
    "ISCIN": ("ISC_", "NDT"),
    "ISC_": ("NDT",),
}
# The same for one moment only: a long recording may show them one after another.
_RULES_OUT_AT_ONCE = {
    "PACE": ("PAC", "PVC"),  # the heart's own beats differ from the paced ones, and are no extra beats
    "AFLT": (*_OF_THE_P_WAVE, "PAC", "LNGQT", "STE_"),
    "AFIB": (*_OF_THE_P_WAVE, "PAC"),
    "SVTAC": (*_OF_THE_P_WAVE, "PAC", "LNGQT"),
    "VT": ("PVC",),
    "PAC": ("SARRH",),
}


@dataclass(frozen=True)
class Finding:
    """One statement about a recording.

    Args:
        code: PTB-XL's, where it has one, such as `AFIB`.
        text: The same in plain words.
        reason: The probability or the measurement that it rests on.
    """

    code: str
    text: str
    reason: str


def finding(code: str, reason: str) -> Finding:
    """A finding in the usual words for its code."""
    return Finding(code, WORDS[code], reason)


def consistent(findings: Iterable[Finding], at_once: bool = True) -> list[Finding]:
    """The findings that are left when each has ruled out what it contradicts, in their order.

    Args:
        findings: Of two with one code the first stays.
        at_once: They are about the same moment, which has one rhythm. Otherwise they are about a long recording.
    """
    left: dict[str, Finding] = {}
    for found in findings:
        left.setdefault(found.code, found)

    def drop(codes: Iterable[str]) -> None:
        for code in codes:
            left.pop(code, None)

    for rules in (_RULES_OUT_AT_ONCE, _RULES_OUT) if at_once else (_RULES_OUT,):
        for code, others in rules.items():
            if code in left:
                drop(others)
    if at_once:
        drop([code for code in RHYTHMS if code in left][1:])
    drop([general for general, specific in SPECIFIC.items() if left.keys() & set(specific)])
    drop(["NORM"] if left.keys() - {"NORM", "SR"} else [])
    drop(["SR"] if "NORM" in left else [])
    return list(left.values())
