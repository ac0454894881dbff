"""Records whose headers give SNOMED CT codes under `#Dx:`, as those of Chapman and the Challenges 2020/21 do."""

from collections import Counter
from pathlib import Path

from ecgdl.data.database import Database, Segment
from ecgdl.errors import EcgdlError, require, some
from ecgdl.progress import track
from ecgdl.records.formats.wfdb_header import comment_fields, read_header

# A finding that PTB-XL has goes by its statement there, so that models and databases meet by name.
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
    "STTC": "428750005",
    "SVTAC": "426761007",
    "TAB_": "164934002",
    "TRIGU": "251180001",
    "UW": "164937009",
    "VCLVH": "55827005",
    "WPW": "74390002",
}
NAMES = {code: name for name, codes in _CODES.items() for code in codes.split()}
_SEXES = {"m": "male", "f": "female"}


def labelled_records(name: str, headers: dict[str, Path], classes: list[str] | None, public: bool) -> Database:
    """`headers` are by the records' names. A code without a name here is a class under its number."""
    found, malformed, unlabelled = {}, [], []
    for record in track(headers, f"Reading the headers of {name}"):
        try:
            about = comment_fields(read_header(headers[record]))
        except EcgdlError:
            malformed.append(record)
            continue
        codes = [code.strip() for code in about.get("dx", "").split(",")]
        if labels := tuple(dict.fromkeys(NAMES.get(code, code) for code in codes if code not in ("", "Unknown"))):
            found[record] = labels, {"age": about.get("age"), "sex": _SEXES.get(about.get("sex", "")[:1].lower())}
        else:
            unlabelled.append(record)
    require(found, f"no header of {name} has a '#Dx:' line with codes: check the folder")

    counts = Counter(label for labels, _ in found.values() for label in labels)
    chosen = [NAMES.get(str(label), str(label)) for label in classes] if classes else sorted(counts)
    for label in chosen:
        require(label in counts, f"no record of {name} has the class {label}: choose from {some(counts, 60)}")
    segments = [
        Segment(record, record, tuple(label for label in labels if label in chosen), headers[record], attributes=about)
        for record, (labels, about) in found.items()
    ]
    notes = [f"{name} names no subjects: each record counts as another person."]
    if malformed:
        notes.append(f"Left out {len(malformed)} record(s) with a malformed header: {some(malformed)}.")
    if unlabelled:
        notes.append(f"Left out {len(unlabelled)} record(s) without a diagnosis: {some(unlabelled)}.")
    return Database(name, list(dict.fromkeys(chosen)), segments, notes, public=public, multilabel=True)
