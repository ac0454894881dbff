"""The Lobachevsky University Database (Kalyakulina et al.): 200 ten-second 12-lead ECGs, one for each patient."""

from pathlib import Path, PurePosixPath

from ecgdl.data.database import Database, Segment
from ecgdl.data.databases import waves
from ecgdl.data.spans import with_background
from ecgdl.errors import require_choice
from ecgdl.records.annotations import read_waves
from ecgdl.records.formats.wfdb_header import comment_fields, read_header
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.physionet import PhysioNet

# The commoner diagnoses, by how their comments start, under PTB-XL's names where it has them.
FINDINGS: dict[str, str | tuple[str, ...]] = {
    "1AVB": "I degree AV block",
    "AFIB": "Rhythm: Atrial fibrillation",
    "IRBBB": "Incomplete right bundle branch block",
    "ISCHEMIA": "Ischemia",
    "LAD": "Electric axis of the heart: left axis deviation",
    "LAFB": "Left anterior hemiblock",
    "LAO/LAE": ("Left atrial hypertrophy", "Left atrial overload"),
    "LVH": "Left ventricular hypertrophy",
    "RAO/RAE": ("Right atrial hypertrophy", "Right atrial overload"),
    "SBRAD": "Rhythm: Sinus bradycardia",
    "STEMI": "STEMI",
}
_RECORDS = 200
_SCALED = "ludb scales every lead to a range of 1 mV, so voltages say nothing there."
_SEXES = {"M": "male", "F": "female"}


def _about(path: Path) -> tuple[tuple[str, ...], dict[str, str | None]]:
    """The record's findings, and who it is of."""
    header = read_header(path)
    about = comment_fields(header)
    lines = [line.strip() for line in header.comments]
    found = tuple(label for label, start in FINDINGS.items() if any(line.startswith(start) for line in lines))
    return found, {"age": about.get("<age>", "").lstrip(">"), "sex": _SEXES.get(about.get("<sex>", ""))}


def diagnoses(root: str | None = None) -> Database:
    """The cardiologists' commoner diagnoses, several to a record."""
    source = PhysioNet(root, "ludb", "1.0.1")
    names = source.records()
    source.fetch_records(names)
    segments = []
    for name in names:
        path, _ = source.record(name)
        record = PurePosixPath(name).name
        found, person = _about(path)
        segments.append(Segment(record, record, found, path, attributes=person))
    notes = [_SCALED, *source.coverage(len(names), _RECORDS)]
    return Database("ludb", list(FINDINGS), segments, notes, multilabel=True)


def marked_waves(root: str | None = None, marked_leads: list[str] | None = None) -> Database:
    """Each lead by itself, with the waves that the cardiologists marked in it; by default all twelve.

    Every fourth record is marked for testing.
    """
    leads = [marked_leads] if isinstance(marked_leads, str) else marked_leads or list(TWELVE_LEADS)
    for lead in leads:
        require_choice("lead in data.marked_leads", lead, TWELVE_LEADS)
    source = PhysioNet(root, "ludb", "1.0.1")
    names = source.records()
    source.fetch_records(names)
    source.fetch_files([f"{name}.{lead.lower()}" for name in names for lead in leads])
    segments = []
    for name in names:
        path, _ = source.record(name)
        record = PurePosixPath(name).name
        found, person = _about(path)
        rhythm = "AF" if "AFIB" in found else "other"
        for lead in leads:
            marked = read_waves(source.file(f"{name}.{lead.lower()}"))
            if not marked:
                continue
            segment = Segment(
                subject=record,
                record=record,
                label="",
                source=path,
                channels=(TWELVE_LEADS.index(lead),),
                part="train" if int(record) % 4 else "test",
                attributes=person | {"lead": lead, "rhythm": rhythm},
                spans=with_background(marked, waves.LONGEST_GAP_S),
            )
            segments.append(segment)
    notes = [_SCALED, "Its first and last beats are not annotated, and count neither in the loss nor in the score."]
    notes += source.coverage(len(names), _RECORDS)
    return Database("ludb", waves.CLASSES, segments, notes, per_sample=True)
