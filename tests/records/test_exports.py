"""The exports of devices, each as a file made here from a known signal."""

import csv
import json
import struct
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import savemat

import ecgdl
from ecgdl.errors import EcgdlError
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


def test_withings_is_read_only_if_it_holds_one_recording(tmp_path):
    head = "date,type,frequency,duration,wearposition,signal,doctor_name\n"
    row = f'"2023-01-02 03:04:05",ECG,300,8,1,"{",".join(map(str, microvolts(ecg(300))))}",\n'
    assert_reads(opened(written(tmp_path, "signal.csv", head + row), "Withings"), 300, ecg(300))
    with pytest.raises(EcgdlError, match="holds 2 recordings"):
        ecgdl.read(written(tmp_path, "two.csv", head + 2 * row))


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


def test_the_sample_exports_read_as_expected(reference):
    folder = reference.parent / "device_exports"
    if not folder.is_dir():
        pytest.skip("no device_exports beside ECGDL_REFERENCE")
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        expected = list(csv.DictReader(file))
    assert expected
    for row in expected:
        pairs = (option.split("=") for option in row["options"].split())
        options = {key: value if key == "unit" else float(value) for key, value in pairs}
        if not row["fs"]:
            with pytest.raises(EcgdlError, match="not one recording"):
                ecgdl.read(folder / row["file"], **options)
            continue
        record = ecgdl.read(folder / row["file"], **options)
        assert record.signal.shape == (int(row["n_leads"]), int(row["n_samples"])), row["file"]
        assert record.fs == pytest.approx(float(row["fs"]), abs=1e-3), row["file"]
        assert np.ptp(record.signal[0]) == pytest.approx(float(row["first_lead_range_mv"]), abs=2e-3), row["file"]
