"""The formats of carts and Holter systems."""

import base64
import struct

import numpy as np
import pydicom
import pytest
from pydicom.dataset import FileMetaDataset

import ecgdl
from ecgdl.errors import EcgdlError
from ecgdl.records.reader import open_recording
from tests.helpers import train
from tests.records.carts import item
from tests.records.signals import TWELVE, assert_reads, eight_leads, microvolts, twelve_from, written

FS = 500
EIGHT = ["I", "II", *TWELVE[6:]]
NAME = "Zzyzx"
LEADS = eight_leads(FS)


def muse(leads=LEADS, kinds=("Median", "Rhythm")):
    def waveform(kind):
        text = f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{FS}</SampleBase>"
        for name, lead in zip(EIGHT, microvolts(leads if kind == "Rhythm" else leads[:, :600]) * 2, strict=True):
            text += (
                f"<LeadData><LeadSampleCountTotal>{len(lead)}</LeadSampleCountTotal><LeadID>{name}</LeadID>"
                "<LeadAmplitudeUnitsPerBit>0.5</LeadAmplitudeUnitsPerBit>"
                "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
                f"<WaveFormData>\n{base64.encodebytes(lead.astype('<i2').tobytes()).decode()}</WaveFormData></LeadData>"
            )
        return text + "</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientDemographics><PatientLastName>{NAME}é</PatientLastName></PatientDemographics>"
        f"{''.join(map(waveform, kinds))}</RestingECG>"
    )


def test_muse_gives_the_rhythm_strip_with_all_limb_leads(tmp_path):
    record = ecgdl.read(written(tmp_path, "a.xml", muse(), "latin-1"))
    assert record.leads == TWELVE
    assert_reads(record, FS, twelve_from(LEADS))
    with pytest.raises(EcgdlError, match="only a median beat"):
        ecgdl.read(written(tmp_path, "b.xml", muse(kinds=["Median"]), "latin-1"))


def test_no_patients_name_reaches_a_run(tmp_path):
    for k in range(12):
        folder = tmp_path / "data" / "ab"[k % 2]
        folder.mkdir(parents=True, exist_ok=True)
        written(folder, f"{k}.xml", muse(LEADS * (1 + k % 2 + k / 50)), "latin-1")
    metrics = train(
        tmp_path / "run",
        "data=folder",
        f"data.path={tmp_path / 'data'}",
        "model=resnet1d_tiny",
        "data.window_s=2",
        "trainer.max_epochs=1",
    )
    assert metrics["test_subjects"] > 0
    assert not [path for path in (tmp_path / "run").rglob("*") if path.is_file() and NAME.encode() in path.read_bytes()]


@pytest.mark.parametrize("entity", ['"ha ha"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_never_expanded(tmp_path, entity):
    text = f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]><RestingECG>&a;</RestingECG>"
    with pytest.raises(EcgdlError, match="entities"):
        ecgdl.read(written(tmp_path, "a.xml", text))


def test_aecg_with_leads_recorded_in_turn(tmp_path):
    def group(start, name, digits):
        return (
            '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/>'
            f'<value><head value="2020010212000{start}.000"/><increment value="2" unit="ms"/></value></sequence>'
            f'</component><component><sequence><code code="MDC_ECG_LEAD_{name}"/><value><origin value="100" unit="uV"/>'
            f'<scale value="2" unit="uV"/><digits>{" ".join(map(str, digits))}</digits></value></sequence></component>'
            "</sequenceSet></component>"
        )

    strips = group(0, "V1", microvolts(LEADS[0])) + group(4, "V2", microvolts(LEADS[1]))
    text = f'<AnnotatedECG xmlns="urn:hl7-org:v3"><component><series>{strips}</series></component></AnnotatedECG>'
    none = np.full(2000, np.nan)
    assert_reads(
        ecgdl.read(written(tmp_path, "a.xml", text)),
        FS,
        2 * np.r_["0,2", np.r_[LEADS[0], none], np.r_[none, LEADS[1]]] + 0.1,
    )


def test_dicom_without_a_suffix_agrees_with_pydicom(tmp_path):
    def group(label, leads):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue="x", CodeMeaning=f"Lead {name}")],
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
                ChannelSensitivity=0.25,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=0,
            )
            for name in EIGHT
        ]
        sizes = {"NumberOfWaveformChannels": 8, "NumberOfWaveformSamples": leads.shape[1], "WaveformBitsAllocated": 16}
        samples = (2 * microvolts(leads)).T.astype("<i2").tobytes()
        about = {"MultiplexGroupLabel": label, "SamplingFrequency": FS, "WaveformSampleInterpretation": "SS"}
        return item(ChannelDefinitionSequence=channels, WaveformData=samples, **sizes, **about)

    dataset = item(SOPClassUID=pydicom.uid.TwelveLeadECGWaveformStorage, SOPInstanceUID="1.2.3", PatientName=NAME)
    dataset.WaveformSequence = [group("MEDIAN BEAT", LEADS[:, :600]), group("RHYTHM", LEADS)]
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    dataset.save_as(tmp_path / "IM0001", enforce_file_format=True)
    record = ecgdl.read(tmp_path / "IM0001")
    assert record.leads == TWELVE
    assert_reads(record, FS, twelve_from(pydicom.dcmread(tmp_path / "IM0001").waveform_array(1).T / 1000))


def test_ishne_gives_named_leads_with_gaps_where_one_is_off(tmp_path):
    header = bytearray(522)
    counts = microvolts(LEADS[:2]) * 4
    counts[1, 100:110] = -32768
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, 2000, 522, 522)
    struct.pack_into("<3h", header, 156, 2, 6, 15)
    struct.pack_into("<2h", header, 206, 250, 250)
    struct.pack_into("<h", header, 272, FS)
    (tmp_path / "a.ecg").write_bytes(header + counts.T.astype("<i2").tobytes())
    record = ecgdl.read(tmp_path / "a.ecg")
    assert record.leads == ["II", "V5"]
    assert_reads(record, FS, np.where(counts == -32768, np.nan, LEADS[:2]))


def test_one_real_ecg_in_three_formats(reference):
    dicom, scp, aecg = (
        ecgdl.read(reference / "clinical" / name) for name in ("example.dcm", "example.scp", "example_aecg.xml")
    )
    assert dicom.leads == scp.leads == aecg.leads == TWELVE
    assert np.ptp(dicom.signal[0]) == pytest.approx(0.72, abs=0.005)
    for other in scp, aecg:
        assert_reads(other, dicom.fs, dicom.signal, atol=0.003)


def test_real_philips_files_lose_their_calibration_pulse(reference):
    records = [ecgdl.read(path) for path in (reference / "clinical").glob("philips*.xml")]
    assert [record.leads for record in records] == [TWELVE, TWELVE]
    assert [record.duration_s for record in records] == [10, 10]
    assert sorted(np.ptp(record.signal[0]) for record in records) == pytest.approx([0.445, 1.04], abs=0.001)


def test_a_real_holter_file(reference):
    stream = open_recording(next((reference / "clinical").glob("*.ecg")))
    assert len(stream.leads) == 3
    assert stream.fs == 200
    assert stream.n_samples == 300000


@pytest.mark.parametrize("name", ["example.dcm", "example.scp", "example_aecg.xml", "philips_1_03.xml"])
def test_half_a_file_is_refused(reference, tmp_path, name):
    content = (reference / "clinical" / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(EcgdlError, match=name):
        ecgdl.read(tmp_path / name)
