"""The exports of devices, each as a file made here from a known signal."""

import csv
import json
import struct
from datetime import datetime, timedelta

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

import ecgdl
from ecgdl.cli.main import main
from ecgdl.errors import EcgdlError
from ecgdl.records.leads import find_leads
from ecgdl.records.reader import open_recording
from tests.records.signals import assert_reads, ecg, microvolts, pulse, rows, written


def opened(path, format, **options):
    stream = open_recording(path, **options)
    assert stream.format == format
    return stream.load()


@pytest.mark.parametrize(
    ("labels", "rate", "fs", "unit", "decimal"),
    [
        ("Device|Sample Rate|Lead|Unit", "512 hertz", 512, "µV", "."),
        ("Gerät|Messrate|Ableitung|Einheit", "512 Hertz", 512, "µV", ","),
        ("Gerät|Messrate|Ableitung|Einheit", '"510,875 Hertz"', 510.875, "µV", ","),
        ("Appareil|Fréquence d'échantillonnage|Dérivation|Unité", "512\xa0hertz", 512, "µV", ","),
        ("Dispositivo|Frecuencia de muestreo|Derivación|Unidad", "513,2 hercios", 513.2, "μV", ","),
        ("Gerät|Messrate|Ableitung|Einheit", "512 Hertz", 512, "µV", ";"),
        ("设备|采样速率|导联|单位", "512赫兹", 512, "µV", "."),
        ("Устройство|Частота|Отведение|Единица", "512 герц", 512, "мкВ", ","),
    ],
)
def test_apple_watch_in_any_language(tmp_path, labels, rate, fs, unit, decimal):
    signal = ecg(512)
    device, sampling, lead, units = labels.split("|")
    head = f'x,Some One\ny,"3.4.1970"\nz,\nv,1.90\n{device},"Watch7,3"\n{sampling},{rate}\n\n\n{lead},I\n{units},{unit}\n\n'
    body = "".join(f"{1000 * value + 0.25:.2f}\n".replace(".", decimal) for value in signal)
    assert_reads(opened(written(tmp_path, "a.csv", head + body), "Apple Watch"), fs, signal + 0.00025)


def test_a_samsung_watch_is_read_at_its_fractional_rate(tmp_path):
    head = "Name,A\nAverage heart rate,61.0\nDevice,Galaxy Watch5\nSample rate,499.500 Hz\nLead,Lead I\nUnit,mV\n\n\n"
    assert_reads(opened(written(tmp_path, "a.csv", head + rows(ecg(500))), "Samsung watch"), 499.5, ecg(500))


@pytest.mark.parametrize("kind", ["ECG", "Electrocardiogram"])
def test_withings_has_a_recording_in_each_row(tmp_path, kind):
    head = "date,type,frequency,duration,wearposition,signal,doctor_name\n"
    first, second = (
        f'"2023-01-02 03:04:05",{kind},300,8,1,"{",".join(map(str, microvolts(ecg(300, lead=k))))}","a\nnote"\n'
        for k in (0, 1)
    )
    assert_reads(opened(written(tmp_path, "signal.csv", head + first), "Withings"), 300, ecg(300))
    path = written(tmp_path, "two.csv", head + first + second)
    assert_reads(opened(f"{path}#2", "Withings"), 300, ecg(300, lead=1))


@pytest.mark.parametrize(("device", "bits", "span_mv"), [("bitalino_rev", 10, 3.0), ("biosignalsplux", 16, 3 / 1.019)])
def test_opensignals_counts_go_through_the_sensors_transfer_function(tmp_path, device, bits, span_mv):
    signal = 0.6 * ecg(1000)
    step = span_mv / 2**bits
    about = {"sensor": ["EDA", "ECG"], "column": ["nSeq", "DI", "A1", "A3"], "resolution": [4, 1, bits, bits]}
    about |= {"device": device, "sampling rate": 1000}
    n = np.arange(len(signal))
    counts = np.round(signal / step + 2 ** (bits - 1)).astype(int)
    head = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'aa:bb': about})}\n# EndOfHeader\n"
    body = rows(n % 16, n // 900 % 2, microvolts(pulse(1000)) // 2, counts, delimiter="\t", end="\t")
    assert_reads(opened(written(tmp_path, "a.txt", head + body), "OpenSignals"), 1000, signal, atol=step / 1.99)


def test_biosppy_is_read_in_millivolts_or_with_a_gain(tmp_path):
    head = "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Resolution:= 12\n# Labels:= ECG\n"
    assert_reads(opened(written(tmp_path, "a.txt", head + rows(ecg(250))), "BioSPPy"), 250, ecg(250))
    counts = written(tmp_path, "b.txt", head + rows(2048 + microvolts(ecg(250))))
    with pytest.raises(EcgdlError, match="--gain"):
        ecgdl.read(counts)
    assert_reads(ecgdl.read(counts, gain=1000), 250, ecg(250) + 2.048)


@pytest.mark.parametrize("timed", [False, True])
def test_biopac_text_is_read_with_or_without_times(tmp_path, timed):
    signal = ecg(200)
    head = "walk.acq\n5 msec/sample\n2 channels\nPulse\nVolts\nECG100C\nmV\n"
    columns = [pulse(200), signal]
    if timed:
        head += "min\tCH1\tCH9\t\n\t1600\t1600\t\n"
        columns.insert(0, (np.arange(1600) / 12000).round(7))
    else:
        head += "CH1\tCH9\t\n1600\t1600\t\n"
    body = rows(*columns, delimiter="\t", end="\t")
    assert_reads(opened(written(tmp_path, "a.txt", head + body), "BIOPAC text"), 200, signal)


def test_biopac_matlab_gives_its_ecg_channel(tmp_path):
    about = {"labels": ["RSP100C", "ECG100C"], "units": ["Volts", "mV"], "isi": 4, "isi_units": "ms"}
    savemat(tmp_path / "a.mat", {"data": np.c_[pulse(250), ecg(250)], "start_sample": 0, **about})
    assert_reads(opened(tmp_path / "a.mat", "BIOPAC MATLAB"), 250, ecg(250))


def test_an_acq_file_gives_its_ecg_channel(tmp_path):
    def channel(name, unit, step):
        return struct.pack("<ih40s6xdd20sidd", 200, 1, name, 0, 1, unit, 2000, step, 0).ljust(200, b"\0")

    header = struct.pack("<hIih4xd", 0, 31, 400, 2, 4.0).ljust(400, b"\0")
    header += channel(b"Pulse", b"Volts", 0.001)
    header += channel(b"ECG100C", b"mV", 0.001)
    header += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    samples = microvolts(np.c_[pulse(250), ecg(250)]).astype("<i2").tobytes()
    (tmp_path / "a.acq").write_bytes(header + samples + bytes(8))
    assert_reads(opened(tmp_path / "a.acq", "BIOPAC .acq"), 250, ecg(250))


def test_labchart_text_with_comments_and_blocks(tmp_path):
    signal = ecg(200)
    times = (np.arange(1600) / 200).round(3)
    head = "Interval=\t0.005 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tPressure\tChannel 2\n"
    head += "Range=\t10.000 V\t5.000 mV\nUnitName=\tmmHg\t*\n"
    lines = rows(times, (80 + 40 * pulse(200)).round(1), signal, delimiter="\t").splitlines(keepends=True)
    lines[7] = lines[7].rstrip() + "\t#* stands up\n"
    block = head + "".join(lines)
    assert_reads(opened(written(tmp_path, "a.txt", block), "LabChart text"), 200, signal)
    assert_reads(ecgdl.read(written(tmp_path, "b.txt", 2 * block)), 200, np.r_[signal, np.full(200, np.nan), signal])


def test_labchart_matlab_is_not_read_end_to_end(tmp_path):
    signal = ecg(400)
    breath = pulse(100)
    about = {"titles": ["Breath", "ECG"], "unittext": ["V"], "unittextmap": [[1], [1]], "samplerate": [[100], [400]]}
    places = {"datastart": [[1], [801]], "dataend": [[800], [4000]]}
    savemat(tmp_path / "a.mat", {"data": np.r_[breath, signal / 1000], **about, **places})
    assert_reads(opened(tmp_path / "a.mat", "LabChart MATLAB"), 400, signal)


def test_openbci_keeps_its_rate_beside_packet_times(tmp_path):
    leads = np.stack([ecg(250) + 20, ecg(250, lead=1) - 15])
    n = np.arange(2000)
    head = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    head += "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp\n"
    body = rows(n % 256, *microvolts(leads), pulse(250), 1.6e12 + n // 9 * 36, delimiter=", ")
    assert_reads(opened(written(tmp_path, "a.txt", head + body), "OpenBCI"), 250, leads)


@pytest.mark.parametrize("formatted", [False, True])
def test_shimmers_electrodes_become_leads(tmp_path, formatted):
    leads = np.stack([ecg(512), ecg(512, lead=1)])
    ms = np.arange(4096) / 0.512
    clock = [(datetime(2023, 5, 6) + timedelta(milliseconds=t)).strftime("%Y/%m/%d %H:%M:%S.%f")[:-3] for t in ms]
    kinds = ["Timestamp_Unix", "ECG_LA-RA_24BIT", "ECG_RESP_24BIT", "ECG_LL-RA_24BIT"]
    head = '"sep=,"\n' + "".join(f"S7_{kind}_CAL," for kind in kinds) + "\n"
    head += f"{'yyyy/mm/dd hh:mm:ss.000' if formatted else 'ms'},mV,mV,mV,\n"
    body = rows(clock if formatted else 1.6e12 + ms, leads[0], pulse(512), leads[1], end=",")
    record = opened(written(tmp_path, "a.csv", head + body), "Shimmer")
    assert_reads(record, 512, leads)
    assert record.leads == ["I", "II"]


def test_polars_loggers_are_read_at_the_sensors_rate(tmp_path):
    signal = ecg(130)
    ns = np.round(np.arange(1040) * 1e9 / 130).astype(np.int64)
    lines = rows(1_650_000_000_000_000_000 + ns, signal).splitlines()
    lines[130::130] = [f"{line},61,980" for line in lines[130::130]]
    assert_reads(ecgdl.read(written(tmp_path, "a.csv", "\n".join(["time,ecg,hr,rr,marker", *lines, ""]))), 130, signal)
    phone = [
        (datetime(2023, 5, 6) + timedelta(seconds=k // 73 * 73 / 130)).isoformat("T", "milliseconds")
        for k in range(1040)
    ]
    head = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
    body = rows(phone, 6 * 10**17 + ns, ns / 1e6, microvolts(signal), delimiter=";")
    assert_reads(ecgdl.read(written(tmp_path, "b.txt", head + body)), 130, signal)


def test_bitalinos_raw_sensor_is_found_by_its_look(tmp_path):
    about = {"sensor": ["RAW", "RAW"], "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"], "resolution": [10]}
    about |= {"device": "bitalino_rev", "sampling rate": 100}
    head = f"# OpenSignals Text File Format\n# {json.dumps({'aa:bb': about})}\n# EndOfHeader\n"
    body = rows(
        np.arange(800) % 16, *np.zeros((4, 800), int), microvolts(pulse(100)), microvolts(ecg(100)), delimiter="\t"
    )
    assert_reads(opened(written(tmp_path, "a.txt", head + body), "OpenSignals", gain=1000), 100, ecg(100))


def test_opensignals_hdf5_gives_the_raw_ecg_in_millivolts(tmp_path):
    step = 3000 / 1019 / 2**16
    signal = 0.6 * ecg(200)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        device = file.create_group("aa:bb")
        device.attrs.update({"device": "biosignalsplux", "resolution": [16, 16], "sampling rate": 200})
        for number, sensor, values in (2, "EDA", pulse(200)), (10, "ECG", signal):
            device[f"raw/channel_{number}"] = np.round(values / step + 2**15).astype("u2")[:, None]
            device[f"raw/channel_{number}"].attrs.update({"sensor": sensor, "label": f"CH{number}"})
        device["support/level_10/channel_10/mean"] = signal[::10]
    assert_reads(opened(tmp_path / "a.h5", "OpenSignals HDF5"), 200, signal, atol=step)


def test_unsigned_samples_are_no_clock(tmp_path):
    savemat(tmp_path / "a.mat", {"x": (microvolts(ecg(250)) + 2000).astype("u2")})
    assert_reads(ecgdl.read(tmp_path / "a.mat", fs=250, gain=1000), 250, ecg(250) + 2)


def test_movesenses_count_is_no_counter(tmp_path):
    text = "Timestamp,Count\n" + rows(40000 + np.arange(1024) * 1000 // 128, microvolts(ecg(128)))
    assert_reads(ecgdl.read(written(tmp_path, "a.csv", text), gain=1000), 128, ecg(128))


@pytest.mark.parametrize("off", [slice(0, 30), slice(700, 740)])
def test_an_ad8232s_exclamation_marks_are_missing_samples(tmp_path, off):
    signal = ecg(200)
    lines = microvolts(signal).astype(str)
    lines[off] = "!"
    signal[off] = np.nan
    assert_reads(ecgdl.read(written(tmp_path, "a.txt", rows(lines)), fs=200, gain=1000), 200, signal)


@pytest.mark.parametrize("name", ["a.dat", "a.ecg", "a.asc", "a"])
def test_a_text_table_is_read_under_any_name(tmp_path, name):
    assert_reads(ecgdl.read(written(tmp_path, name, rows(ecg(250))), fs=250), 250, ecg(250))


def test_beat_annotations_named_ecg_are_told_how_to_use_them(tmp_path):
    (tmp_path / "a.ecg").write_bytes(b"\x64\x04" * 600 + bytes(2))
    with pytest.raises(EcgdlError, match="--beats ecg"):
        ecgdl.read(tmp_path / "a.ecg")


def test_physiozoo_names_its_channels_in_yaml(tmp_path):
    channels = "".join(f"  - type: electrography\n    name: {name}\n    unit: uV\n\n" for name in ("upper", "lower"))
    leads = np.stack([ecg(200), ecg(200, lead=1)])
    text = f"---\nFs: 200\nChannels:\n{channels}---\n\n{rows(*microvolts(leads), delimiter=' ')}"
    record = opened(written(tmp_path, "a.txt", text), "PhysioZoo")
    assert record.leads == ["upper", "lower"]
    assert_reads(record, 200, leads)


def test_a_field_above_a_table_does_not_name_its_leads(tmp_path):
    text = "Fs: 200\nenable: yes\n" + rows(ecg(200), ecg(200, lead=1), delimiter=" ")
    assert ecgdl.read(written(tmp_path, "a.txt", text)).leads == ["lead1", "lead2"]


def test_di_dii_and_diii_are_the_limb_leads(tmp_path):
    text = "DI,DII,DIII,V1\n" + rows(*(ecg(200, lead=k % 3) for k in range(4)))
    assert find_leads(ecgdl.read(written(tmp_path, "a.csv", text), fs=200).leads, ["III", "II", "I"]) == [2, 1, 0]


def test_variables_that_are_left_out_are_named(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": ecg(250), "breath": pulse(250), "fs": 250})
    assert open_recording(tmp_path / "a.mat").other_channels == ("breath",)


def test_format_8_starts_from_the_converters_zero(tmp_path):
    counts = np.round(50 * ecg(250)).astype(int)
    np.diff(counts, prepend=0).astype("i1").tofile(tmp_path / "a.dat")
    assert_reads(ecgdl.read(written(tmp_path, "a.hea", "a 1 250 2000\na.dat 8 50 10 512\n")), 250, counts / 50)


def with_tail(path, tail):
    is_bdf = path.suffix == ".bdf"
    signal = (edfio.BdfSignal if is_bdf else edfio.EdfSignal)(ecg(250), 250, label="ECG", physical_dimension="mV")
    (edfio.Bdf if is_bdf else edfio.Edf)([signal]).write(path)
    path.write_bytes(path.read_bytes() + tail)
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("n_bytes", [333, 2000])
def test_bytes_after_an_edf_files_last_record_are_no_samples(tmp_path, name, n_bytes):
    assert_reads(ecgdl.read(with_tail(tmp_path / name, b"x" * n_bytes)), 250, ecg(250), atol=1e-4)


def test_an_archive_keeps_the_bytes_after_an_edf_files_last_record(tmp_path):
    ecgdl.compress(with_tail(tmp_path / "a.edf", b"x" * 333), tmp_path / "a.ecgz", lossless=True, all_channels=True)
    main(["decompress", str(tmp_path / "a.ecgz"), "-o", str(tmp_path / "back")])
    assert (tmp_path / "back.edftail").read_bytes() == b"x" * 333


def test_a_slower_acq_channel_comes_at_its_own_rate(tmp_path):
    def channel(name, unit, count, divider):
        fields = struct.pack("<ih40s6xdd20sidd", 252, 1, name, 0, 1, unit, count, 0.001, 0)
        return fields.ljust(250, b"\0") + struct.pack("<h", divider)

    header = struct.pack("<hIih4xd", 0, 38, 2000, 2, 2.0).ljust(2000, b"\0")
    header += channel(b"Pulse", b"Volts", 4000, 1) + channel(b"ECG100C", b"mV", 2000, 2)
    header += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    samples = microvolts(np.c_[pulse(500)[::2], ecg(250), pulse(500)[1::2]]).astype("<i2").tobytes()
    (tmp_path / "a.acq").write_bytes(header + samples + bytes(8) + struct.pack("<Ihi", 0x11223344, 0, 0))
    assert_reads(opened(tmp_path / "a.acq", "BIOPAC .acq"), 250, ecg(250))


def test_a_slower_labchart_channel_comes_at_its_own_rate(tmp_path):
    about = {"titles": ["Breath", "ECG"], "unittext": ["mV"], "unittextmap": [[1], [1]], "samplerate": [[400], [100]]}
    places = {"datastart": [[1], [3201]], "dataend": [[3200], [4000]]}
    savemat(tmp_path / "a.mat", {"data": np.r_[pulse(400), ecg(100)], **about, **places})
    assert_reads(opened(tmp_path / "a.mat", "LabChart MATLAB"), 100, ecg(100))


REFUSALS = {"kaggle_heartbeat_table.csv": "not one recording", "beats_only.ecg": "WFDB", "muse_bad_crc.xml": "damaged"}


@pytest.mark.parametrize("name", ["device_exports", "more_exports"])
def test_the_sample_exports_read_as_expected(reference, name):
    folder = reference.parent / name
    if not folder.is_dir():
        pytest.skip(f"no {name} beside ECGDL_REFERENCE")
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        expected = list(csv.DictReader(file))
    assert expected
    for row in expected:
        pairs = (option.split("=") for option in row["options"].split())
        options = {key: value if key == "unit" else float(value) for key, value in pairs}
        if not row["fs"]:
            with pytest.raises(EcgdlError, match=REFUSALS[row["file"]]):
                ecgdl.read(folder / row["file"], **options)
            continue
        record = ecgdl.read(folder / row["file"], **options)
        assert record.signal.shape == (int(row["n_leads"]), int(row["n_samples"])), row["file"]
        assert record.fs == pytest.approx(float(row["fs"]), abs=1e-3), row["file"]
        known = record.signal[0, np.isfinite(record.signal[0])]
        assert np.ptp(known) == pytest.approx(float(row["first_lead_range_mv"]), abs=2e-3), row["file"]
