import numpy as np
import pytest

import ecgdl
from ecgdl import EcgdlError
from ecgdl.data.class_matching import match_labels
from ecgdl.data.databases import challenge2021, chapman
from tests.helpers import write_wfdb

CODES = {"JS10646": "164889003,164934002", "JS10647": "164890007,428750005"}


def write_records(folder):
    for name, codes in CODES.items():
        header = write_wfdb(folder, name, np.arange(100) / 100, 100)
        header.write_text(f"{header.read_text()}#Dx: {codes}\n")


@pytest.fixture(params=["chapman", "challenge2021"])
def open_database(request, tmp_path):
    write_records(tmp_path / "ecg-arrhythmia/g1")
    module = chapman if request.param == "chapman" else challenge2021
    return lambda **settings: module.database(tmp_path, **settings)


def test_t_wave_and_st_t_findings_match_the_statements_that_mean_them(open_database):
    classes = ecgdl.load("twelve_lead").classes
    matched = match_labels(open_database(), classes, True, {})
    groups = {
        name: {classes[k] for k in group} for name, group in zip(matched.database.classes, matched.columns, strict=True)
    }
    assert groups == {
        "AFIB": {"AFIB"},
        "AFLT": {"AFLT"},
        "TAb": {"NDT", "NT_", "LOWT", "TAB_"},
        "NSSTTA": {"DIG", "EL", "ANEUR"},
    }


def test_the_older_names_and_the_codes_still_choose_classes(open_database):
    database = open_database(classes=["TAB_", "STTC", 164889003])
    assert database.classes == ["TAb", "NSSTTA", "AFIB"]
    assert "The class TAB_ is called TAb" in " ".join(database.notes)


def test_a_record_has_its_hospital_and_ningbo_gets_a_note(open_database):
    database = open_database()
    assert [segment.attributes["hospital"] for segment in database.segments] == ["shaoxing", "ningbo"]
    assert "1 record(s) are from Ningbo, which labels no fibrillation" in " ".join(database.notes)


def test_one_hospital_can_be_chosen(open_database):
    database = open_database(hospital="shaoxing")
    assert database.classes == ["AFIB", "TAb"]
    assert "Ningbo" not in " ".join(database.notes)


def test_an_unknown_hospital_is_refused(open_database):
    with pytest.raises(EcgdlError, match="choose from shaoxing, ningbo"):
        open_database(hospital="georgia")


def test_only_the_chosen_hospital_is_downloaded(server, tmp_path):
    served = server.root / "ecg-arrhythmia/1.0.0"
    write_records(served)
    (served / "RECORDS").write_text("\n".join(CODES))
    database = chapman.database(tmp_path, hospital="ningbo", max_records=1)
    assert [segment.record for segment in database.segments] == ["JS10647"]
    assert not any("JS10646" in path for path, _ in server.requests)
