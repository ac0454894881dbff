"""The PTB Diagnostic ECG Database (Bousseljot, Kreiseler and Schnabel): infarction against healthy controls."""

from ecgdl.data.database import Database, Segment
from ecgdl.records.formats.wfdb_header import comment_fields, read_header
from ecgdl.records.physionet import PhysioNet

DIAGNOSES = {"Healthy control": "healthy", "Myocardial infarction": "infarction"}
_RECORDS = 549


def database(root: str | None = None, start_s: float = 4.096, end_s: float = 12.288) -> Database:
    """Each patient's first record with one of the two diagnoses.

    Args:
        root: `data_root`; None for `$ECGDL_DATA`, or else the user's cache.
        start_s: Where the stretch that is used starts, in seconds.
        end_s: Where it ends.
    """
    source = PhysioNet(root, "ptbdb")
    names = source.records()
    source.fetch_headers(names)
    chosen: dict[str, tuple[str, dict[str, str]]] = {}
    for name in sorted(names):
        about = comment_fields(read_header(source.header(name)))
        if about.get("reason for admission") in DIAGNOSES:
            chosen.setdefault(name.split("/")[0], (name, about))
    source.fetch_records([name for name, _ in chosen.values()], end_s)
    segments = []
    for patient, (name, about) in chosen.items():
        label = DIAGNOSES[about["reason for admission"]]
        path, _ = source.record(name, end_s=end_s)
        person = {"age": about.get("age"), "sex": about.get("sex")}
        segments.append(Segment(patient, name, label, path, start_s=start_s, end_s=end_s, attributes=person))
    return Database("ptbdb", list(DIAGNOSES.values()), segments, source.coverage(len(names), _RECORDS))
