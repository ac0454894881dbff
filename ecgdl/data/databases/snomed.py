"""Records whose headers give SNOMED CT codes under `#Dx:`, as those of Chapman and the Challenges 2020/21 do."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecgdl.data.database import Database, Segment
from ecgdl.errors import EcgdlError, require, require_choice, some
from ecgdl.progress import track
from ecgdl.records.formats.wfdb_header import comment_fields, read_header

# A finding that PTB-XL has goes by its statement there, so that models and databases meet by name. No other finding may
# take the name of a statement. Codes that the Challenge 2021 scores as one diagnosis are one class.
_CODES = {
    "1AVB": "270492004",
    "2AVB": "195042002 54016002 28189009 426183003",
    "3AVB": "27885002",
    "AFIB": "164889003",
    "AFLT": "164890007",
    "AT": "713422000",
    "AVB": "233917008",
    "AVNRT": "233896004 251166008",
    "AVRT": "233897008",
    "BBB": "6374002",
    "BIGU": "11157007 251173003",
    "BRADY": "426627000",
    "CCR": "251199005",
    "CLBBB": "164909002 733534002",
    "CR": "251198002",
    "CRBBB": "59118001 713427006",
    "ERV": "428417006",
    "ILBBB": "251120003",
    "INVT": "59931005",
    "IRBBB": "713426002",
    "IVCD": "698252002",
    "LAD": "39732003",
    "LAFB": "445118002",
    "LAO/LAE": "67741000119109",
    "LNGQT": "111975006",
    "LPFB": "445211001",
    "LPR": "164947007",
    "LVH": "164873001",
    "LVOLT": "251146004",
    "MI": "164865005",
    "NSSTTA": "428750005",
    "PAC": "284470004 63593006",
    "PACE": "10370003",
    "PRWP": "365413008",
    "PSVT": "67198005",
    "PVC": "427172004 17338001 164884008",
    "PWC": "164912004",
    "QWAVE": "164917005",
    "RAD": "47665007",
    "RAO/RAE": "446358003",
    "RVH": "89792004",
    "SARRH": "427393009",
    "SBRAD": "426177001",
    "SR": "426783006",
    "STACH": "427084000",
    "STD_": "429622005",
    "STE_": "164931005",
    "SVTAC": "426761007",
    "TAb": "164934002",
    "TRIGU": "251180001",
    "UW": "164937009",
    "VCLVH": "55827005",
    "WPW": "74390002",
}
NAMES = {code: name for name, codes in _CODES.items() for code in codes.split()}

# The statements of PTB-XL that a class without a namesake there stands for. Each comment has the PTB-XL records to
# which the Challenge 2021 gives the code, and those of PTB-XL 1.0.3 that have one of the statements.
STATEMENTS = {
    "TAb": ["NDT", "NT_", "LOWT", "TAB_"],  # T wave abnormal: 2345, 2341
    "NSSTTA": ["DIG", "EL", "ANEUR"],  # nonspecific ST-T abnormality: 381, 380
    "55930002": ["NST_"],  # ST changes: 770, 767
    "54329005": ["AMI"],  # anterior infarction: 354, 353
    "164861001": ["ISC_", "ISCAL", "ISCAS", "ISCIL"],  # ischaemia: 2175, 2171
    "164951009": ["ABQRS", "HVOLT"],  # abnormal QRS: 3389, 3389
    "425419005": ["ISCIN"],  # inferior ischaemia: 219, 218
    "425623009": ["ISCLA"],  # lateral ischaemia: 142, 140
    "426434006": ["ISCAN"],  # anterior ischaemia: 44, 44
}
_OLDER_NAMES = {"TAB_": "TAb", "STTC": "NSSTTA"}

HOSPITALS = ("shaoxing", "ningbo")
_LAST_OF_SHAOXING = 10646  # JS00001 to JS10646; Ningbo's records follow
_NINGBO = (
    "{count} record(s) are from Ningbo, which labels no fibrillation at all and a fifth of its records as flutter, so "
    "AFIB and AFLT mean other things there. data.hospital=shaoxing leaves them out, and report.by=hospital scores the "
    "hospitals apart."
)
_SEXES = {"m": "male", "f": "female"}


def hospital_of(record: str) -> str | None:
    """Which of `HOSPITALS` a record of the Chapman database is from, by its number; None for any other record."""
    found = re.fullmatch(r"(?:.*/)?JS(\d+)", record)
    if not found:
        return None
    return "shaoxing" if int(found[1]) <= _LAST_OF_SHAOXING else "ningbo"


def from_hospital(records: Iterable[str], hospital: str | None) -> list[str]:
    """Those of the records that are from that hospital; all of them for None."""
    if hospital is None:
        return list(records)
    require_choice("data.hospital", hospital, HOSPITALS)
    chosen = [record for record in records if hospital_of(record) == hospital]
    require(chosen, f"none of the records is from {hospital}: leave out data.hospital, or add that hospital's records")
    return chosen


def _findings(comments: dict[str, str]) -> tuple[str, ...]:
    codes = [code.strip() for code in comments.get("dx", "").split(",")]
    return tuple(dict.fromkeys(NAMES.get(code, code) for code in codes if code not in ("", "Unknown")))


def _attributes(record: str, comments: dict[str, str]) -> dict[str, Any]:
    attributes = {"age": comments.get("age"), "sex": _SEXES.get(comments.get("sex", "")[:1].lower())}
    if hospital := hospital_of(record):
        attributes["hospital"] = hospital
    return attributes


def _chosen_classes(classes: list[str], counts: Counter[str], name: str) -> tuple[list[str], list[str]]:
    """The classes that `data.classes` asks for, by name or by code, and notes."""
    chosen = []
    notes = []
    for given in map(str, classes):
        label = _OLDER_NAMES.get(given) or NAMES.get(given, given)
        require(label in counts, f"no record of {name} has the class {label}: choose from {some(counts, 60)}")
        chosen.append(label)
        if given in _OLDER_NAMES:
            notes.append(f"The class {given} is called {label} here, since PTB-XL means another finding by {given}.")
    return list(dict.fromkeys(chosen)), notes


def labelled_records(name: str, headers: dict[str, Path], classes: list[str] | None, public: bool) -> Database:
    """A database of records, with the findings that their headers give.

    Args:
        name: The database's name.
        headers: The path of each record's header, by the record's name.
        classes: The findings to keep, by name or code; None for all. A code without a name is a class under its number.
        public: It may be present in part.
    """
    comments = {}
    malformed = []
    for record in track(headers, f"Reading the headers of {name}"):
        try:
            comments[record] = comment_fields(read_header(headers[record]))
        except EcgdlError:
            malformed.append(record)
    findings = {record: _findings(fields) for record, fields in comments.items()}
    counts = Counter(label for labels in findings.values() for label in labels)
    require(counts, f"no header of {name} has a '#Dx:' line with codes: check the folder")
    chosen, class_notes = _chosen_classes(classes or sorted(counts), counts, name)

    segments = []
    for record, labels in findings.items():
        if labels:
            kept = tuple(label for label in labels if label in chosen)
            attributes = _attributes(record, comments[record])
            segments.append(Segment(record, record, kept, headers[record], attributes=attributes))

    notes = [f"{name} names no subjects: each record counts as another person.", *class_notes]
    if malformed:
        notes.append(f"Left out {len(malformed)} record(s) with a malformed header: {some(malformed)}.")
    if unlabelled := [record for record, labels in findings.items() if not labels]:
        notes.append(f"Left out {len(unlabelled)} record(s) without a diagnosis: {some(unlabelled)}.")
    if count := sum(segment.attributes.get("hospital") == "ningbo" for segment in segments):
        notes.append(_NINGBO.format(count=count))
    groups = {label: STATEMENTS[label] for label in chosen if label in STATEMENTS}
    return Database(name, chosen, segments, notes, public=public, multilabel=True, class_groups=groups)
