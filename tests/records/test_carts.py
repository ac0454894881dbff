"""What the standards of the hospital formats allow beyond twelve plain leads."""

import zlib

import edfio
import numpy as np
import pytest

import ecgdl
from ecgdl.cli.main import main
from ecgdl.errors import EcgdlError
from ecgdl.records.leads import canonical, find_leads
from ecgdl.records.reader import open_recording, recordings_in
from tests.helpers import write_wfdb
from tests.records import carts
from tests.records.carts import CABRERA, COUNTS, FS, MILLIVOLTS, aecg, aecg_set, dicom, dicom_group, scp, turns
from tests.records.signals import TWELVE, assert_reads, eight_leads, microvolts, rows, written


def cabrera_edf(folder):
    signals = [
        edfio.EdfSignal(x, FS, label=f"ECG {name}", physical_dimension="uV", physical_range=(-32768, 32767))
        for name, x in CABRERA.items()
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    return folder / "a.edf"


def cabrera_wfdb(folder):
    write_wfdb(folder, "a", np.stack(list(CABRERA.values())) / 1000, FS, list(CABRERA), gain=1000)
    return folder / "a.hea"


IN_CABRERAS_ORDER = {
    "dicom": lambda folder: dicom(folder / "a.dcm", [dicom_group(CABRERA)]),
    "scp": lambda folder: scp(folder / "a.scp", [(0, CABRERA)]),
    "aecg": lambda folder: written(folder, "a.xml", aecg(aecg_set(CABRERA))),
    "edf": cabrera_edf,
    "wfdb": cabrera_wfdb,
    "csv": lambda folder: written(
        folder, "a.csv", f"fs: {FS}\nUnit: uV\n{','.join(CABRERA)}\n{rows(*CABRERA.values())}"
    ),
}
IN_TURN = {
    "dicom": lambda folder: dicom(
        folder / "a.dcm", [dicom_group(leads, MultiplexGroupTimeOffset=2 * start) for start, leads in turns()]
    ),
    "scp": lambda folder: scp(folder / "a.scp", turns()),
    "scp from 0": lambda folder: scp(folder / "a.scp", turns(), first=0),
    "scp from 0, up to the next": lambda folder: scp(folder / "a.scp", turns(), first=0, surplus=1),
    "muse": lambda folder: written(folder, "a.xml", carts.muse(turns())),
    "aecg": lambda folder: written(
        folder, "a.xml", aecg("".join(aecg_set(leads, f"2020010212000{start // FS}") for start, leads in turns()))
    ),
    "aecg, a series each": lambda folder: written(
        folder, "a.xml", aecg(*(aecg_set(leads, f"2020010212000{start // FS}") for start, leads in turns()))
    ),
}


def in_usual_order(record):
    return record.signal[find_leads(record.leads, TWELVE)]


@pytest.mark.parametrize("format", IN_CABRERAS_ORDER)
def test_inverted_avr_is_turned_over(tmp_path, format):
    record = ecgdl.read(IN_CABRERAS_ORDER[format](tmp_path))
    assert record.leads[2] == "aVR"
    np.testing.assert_allclose(in_usual_order(record), MILLIVOLTS, atol=1e-9)


@pytest.mark.parametrize("name", ["-aVR", "−aVR", "– aVR", "ECG -aVR", "Lead -aVR", "aVRneg", "neg_aVR", "aVR(-)"])
def test_spellings_of_inverted_avr(name):
    assert canonical(name) == "-avr"


@pytest.mark.parametrize("name", ["ECG-aVR", "ECG - aVR", "Lead-aVR", "ECG_aVR"])
def test_a_hyphen_before_avr_is_no_sign(name):
    assert canonical(name) == "avr"


def test_inverted_avr_beside_avr_stays_as_it_is(tmp_path):
    record = ecgdl.read(dicom(tmp_path / "a.dcm", [dicom_group(COUNTS | {"-aVR": -COUNTS["aVR"]})]))
    assert record.leads == [*TWELVE, "-aVR"]
    assert_reads(record, FS, np.r_[MILLIVOLTS, -MILLIVOLTS[[3]]])


@pytest.mark.parametrize("format", IN_TURN)
def test_leads_in_turn_are_placed_at_their_times(tmp_path, format):
    is_recorded = np.arange(12)[:, None] // 3 == np.arange(4 * FS) // FS
    is_recorded[1] = True
    record = ecgdl.read(IN_TURN[format](tmp_path))
    assert record.leads == TWELVE
    assert_reads(record, FS, np.where(is_recorded, MILLIVOLTS, np.nan))


@pytest.mark.parametrize("write", [cabrera_edf, cabrera_wfdb, IN_CABRERAS_ORDER["dicom"], IN_TURN["dicom"]])
def test_an_archive_gives_back_what_was_read(tmp_path, write):
    source = write(tmp_path)
    ecgdl.compress(source, tmp_path / "z.ecgz", lossless=True, all_channels=True)
    main(["decompress", str(tmp_path / "z.ecgz"), "-o", str(tmp_path / "back")])
    for copy in "z.ecgz", "back":
        assert ecgdl.read(tmp_path / copy).leads == ecgdl.read(source).leads
        assert_reads(ecgdl.read(tmp_path / copy), FS, ecgdl.read(source).signal)


@pytest.mark.parametrize(("padding", "n_padded"), [(-32767, 3), (32767, 1000), (0, 1000)])
def test_dicoms_padding_is_missing_and_true_zeros_are_not(tmp_path, padding, n_padded):
    counts = COUNTS["II"].copy()
    counts[100] = 0
    counts[-n_padded - 1] = 5
    expected = counts / 1000
    counts[-n_padded:] = padding
    expected[-n_padded:] = np.nan
    group = dicom_group({"II": counts})
    group.add_new("WaveformPaddingValue", "OW", np.int16(padding).tobytes())
    assert_reads(ecgdl.read(dicom(tmp_path / "a.dcm", [group])), FS, expected)


@pytest.mark.parametrize("status", ["DISCONNECTED", ["UNZEROED", "INVALID"]])
def test_a_disconnected_dicom_channel_is_missing(tmp_path, status):
    group = dicom_group(COUNTS)
    group.ChannelDefinitionSequence[8].ChannelStatus = status
    expected = MILLIVOLTS.copy()
    expected[8] = np.nan
    assert_reads(ecgdl.read(dicom(tmp_path / "a.dcm", [group])), FS, expected)


@pytest.mark.parametrize("name", ["a.dcm", "IM0001"])
def test_dicom_without_a_preamble_is_read(tmp_path, name):
    assert_reads(ecgdl.read(dicom(tmp_path / name, [dicom_group(COUNTS)], preamble=False)), FS, MILLIVOLTS)


def test_a_filtered_copy_and_an_unlabelled_median_are_no_further_recordings(tmp_path):
    copy = dicom_group({name: x // 2 for name, x in COUNTS.items()}, WaveformOriginality="DERIVED")
    median = dicom_group({name: x[:600] for name, x in COUNTS.items()})
    assert_reads(ecgdl.read(dicom(tmp_path / "a.dcm", [median, copy, dicom_group(COUNTS)])), FS, MILLIVOLTS)


def test_channels_that_are_left_out_are_named(tmp_path):
    pressure = dicom_group({"Aortic": COUNTS["I"]}, unit="mm[Hg]", SamplingFrequency=100)
    assert open_recording(dicom(tmp_path / "a.dcm", [dicom_group(COUNTS), pressure])).other_channels == ("Aortic",)
    path = written(tmp_path, "a.xml", aecg(aecg_set(COUNTS | {"VENDOR_X": COUNTS["I"]})))
    assert open_recording(path).other_channels == ("VENDOR_X",)


def test_repeated_dicom_groups_are_several_recordings(tmp_path):
    later = dicom_group({name: -x for name, x in COUNTS.items()}, MultiplexGroupTimeOffset=60000)
    _, second = recordings_in(dicom(tmp_path / "a.dcm", [dicom_group(COUNTS), later]))
    assert_reads(ecgdl.read(second), FS, -MILLIVOLTS)


def test_muse_with_a_wrong_checksum_is_refused(tmp_path):
    with pytest.raises(EcgdlError, match="damaged, as lead II does not match its checksum"):
        ecgdl.read(written(tmp_path, "a.xml", carts.muse([(0, COUNTS)], wrong_checksum="II")))


def test_bimodal_scp_is_named_as_not_supported(tmp_path):
    with pytest.raises(EcgdlError, match=r"bimodal.*not supported") as caught:
        ecgdl.read(scp(tmp_path / "a.scp", [(0, COUNTS)], bimodal=True))
    assert "truncated" not in str(caught.value)


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("GBK", "gbk"), ("Shift_JIS", "shift_jis"), ("Windows-31J", "cp932"), ("UTF-16", "utf-16"), ("UTF-16", "utf-8")],
)
def test_xml_is_read_in_the_encoding_that_it_declares(tmp_path, declared, encoding):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n<!-- 心電 -->\n{aecg(aecg_set(COUNTS))}'
    assert_reads(ecgdl.read(written(tmp_path, "a.xml", text, encoding)), FS, MILLIVOLTS)


def test_only_xml_that_ends_early_is_called_truncated(tmp_path):
    text = aecg(aecg_set(COUNTS))
    with pytest.raises(EcgdlError, match="truncated"):
        ecgdl.read(written(tmp_path, "a.xml", text[:-100]))
    with pytest.raises(EcgdlError, match="XML is damaged"):
        ecgdl.read(written(tmp_path, "a.xml", text.replace("</digits>", "</other>")))


def test_hl7_times_count_across_zones_and_midnight(tmp_path):
    sets = aecg_set({"V1": COUNTS["V1"]}, "20200102185958.000-0500") + aecg_set(
        {"V2": COUNTS["V2"]}, "20200103010002+0100"
    )
    none = np.full(4 * FS, np.nan)
    expected = [np.r_[MILLIVOLTS[6], none], np.r_[none, MILLIVOLTS[7]]]
    assert_reads(ecgdl.read(written(tmp_path, "a.xml", aecg(sets))), FS, expected)


def with_pulse(folder, seconds, is_before=False):
    """A file of two leads with a calibration pulse, and its ECG in mV."""
    leads = eight_leads(FS, seconds)[:2] + 0.3
    pulse = np.repeat([0, 1000, 0], [300, 100, 100])
    counts = [np.r_[pulse, x] if is_before else np.r_[x, pulse] for x in microvolts(leads)]
    return written(folder, "a.xml", aecg(aecg_set({"I": counts[0], "II": counts[1]}))), leads


@pytest.mark.parametrize("seconds", [10, 4])
def test_a_calibration_pulse_at_the_end_is_cut_off(tmp_path, seconds):
    path, leads = with_pulse(tmp_path, seconds)
    signal = ecgdl.read(path).signal
    assert seconds * FS - 2 <= signal.shape[1] <= seconds * FS
    np.testing.assert_allclose(signal, leads[:, : signal.shape[1]], atol=1e-9)


def test_a_calibration_pulse_at_the_start_is_missing(tmp_path):
    path, leads = with_pulse(tmp_path, 4, is_before=True)
    signal = ecgdl.read(path).signal
    assert np.isnan(signal[:, :FS]).all()
    np.testing.assert_allclose(signal[:, FS + 2 :], leads[:, 2:], atol=1e-9)


def test_cardiosoft_gives_the_strip_of_a_resting_ecg(tmp_path):
    record = ecgdl.read(written(tmp_path, "a.xml", carts.cardiosoft(COUNTS)))
    assert record.leads == TWELVE
    assert_reads(record, FS, 5 * MILLIVOLTS)


@pytest.mark.parametrize("run", [1, FS])
def test_cardiosoft_gives_the_whole_of_an_exercise_test(tmp_path, run):
    whole = microvolts(MILLIVOLTS[:3]).reshape(3, -1, run).swapaxes(0, 1).ravel()
    record = ecgdl.read(written(tmp_path, "a.xml", carts.cardiosoft({"I": COUNTS["I"][:FS]}, whole)))
    assert record.leads == ["I", "II", "III"]
    assert_reads(record, FS, 5 * MILLIVOLTS[:3])


@pytest.mark.parametrize(("count", "checksum"), [(1, sum), (6, sum), (2, zlib.crc32)])
def test_kardias_leads_are_read_without_the_average_beat(tmp_path, count, checksum):
    record = ecgdl.read(carts.atc(tmp_path / "a.atc", {name: COUNTS[name] for name in TWELVE[:count]}, checksum))
    assert record.leads == TWELVE[:count]
    assert_reads(record, FS, MILLIVOLTS[:count])


def test_kardia_with_a_wrong_checksum_is_refused(tmp_path):
    with pytest.raises(EcgdlError, match="checksum"):
        ecgdl.read(carts.atc(tmp_path / "a.atc", COUNTS, checksum=len))
