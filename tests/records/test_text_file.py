"""Every way of saving the same two leads must give the same two leads, or an error that names the cause."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError, read
from ecgdl.records.formats import text_file, timing
from ecgdl.records.synthetic import dipole_heart

FS = 360
SIGNAL = dipole_heart(0, 1500, FS).signal[::2].round(3)
T = np.arange(1500) / FS


def rows(time=lambda t: f"{t:.6f}", value=lambda v: f"{v:.3f}", sep=",", leads=2):
    return [sep.join(([time(t)] if time else []) + [value(v) for v in SIGNAL[:leads, i]]) for i, t in enumerate(T)]


def comma(lines):
    return [line.replace(".", ",") for line in lines]


def micro(v):
    return f"{1000 * v:.1f}"


def stamp(start, pattern):
    return lambda t: (datetime.fromisoformat(start) + timedelta(seconds=t)).strftime(pattern)


def index(t):
    return str(round(t * FS))


def saved(tmp_path, lines, encoding="utf-8", end="\n"):
    path = tmp_path / "ecg.csv"
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return path


CLEAN = ["time,MLII,V5", *rows()]
TIMED = {
    "clean": CLEAN,
    "semicolons": ["time;MLII;V5", *comma(rows(sep=";"))],
    "semicolons, points": ["time;MLII;V5", *rows(sep=";")],
    "quoted commas": ["time,MLII,V5", *('"' + line.replace(";", '","') + '"' for line in comma(rows(sep=";")))],
    "tabs": ["time\tMLII\tV5", *comma(rows(sep="\t"))],
    "spaces": ["Elapsed time (s) MLII (mV) V5 (mV)", *("  " + line for line in rows(sep="   "))],
    "spaces, commas": ["time MLII V5", *comma(rows(sep=" "))],
    "padded": ["time, MLII, V5", *rows(sep=", ")],
    "excel hint": ["sep=;", "time;MLII;V5", *rows(sep=";")],
    "titles": ["ECG export 2024,,", "Patient,Jane,", "Filter,0.5-150 Hz,", "", *CLEAN],
    "comment header": ["# time MLII V5", *rows(value=lambda v: f"{v:.18e}", sep=" ")],
    "physionet": ["'Elapsed time','MLII','V5'", "'hh:mm:ss.mmm','mV','mV'", *rows(lambda t: f"'0:{t:06.3f}'")],
    "physionet seconds": ["'Elapsed time','MLII','V5'", "'seconds','mV','mV'", *rows(lambda t: f"{t:.3f}")],
    "physionet interval": ["'sample interval','MLII','V5'", "'0.00277778 sec','mV','mV'", *rows(index)],
    "physionet date": ["'Time and date','MLII','V5'", *rows(stamp("2000-01-01 23:59:58", "'[%H:%M:%S.%f %d/%m/%Y]'"))],
    "milliseconds": ["time_ms,MLII,V5", *rows(lambda t: f"{1000 * t:.0f}")],
    "unmarked milliseconds": ["Time,MLII,V5", *rows(lambda t: f"{1000 * t:.2f}")],
    "iso": ["timestamp,MLII,V5", *rows(stamp("2024-03-01 10:00:00", "%Y-%m-%d %H:%M:%S.%f"))],
    "epoch": ["timestamp,MLII,V5", *rows(lambda t: f"{1.7e12 + 1000 * t:.0f}")],
    "index and time": [",time,MLII,V5", *(f"{i},{line}" for i, line in enumerate(rows()))],
    "time last": ["MLII,V5,time", *(f"{line},{t:.4f}" for line, t in zip(rows(None), T, strict=True))],
    "microvolts": ["time (s),MLII (µV),V5 [uV]", *rows(value=micro)],
    "microvolt row": ["time,MLII,V5", "s,μV,uV", *rows(value=micro)],
    "dashes for units": [CLEAN[0], "-,-,-", *rows()],
    "full-width": ["time,MLII（µV）,V5（µV）", *(line.replace("1", "１") for line in rows(value=micro))],
    "thousands": ["time;MLII_uV;V5_uV", *rows(value=lambda v: f"{1000 * v:,.1f}", sep=";")],
    "volts": ["time,MLII (V),V5 (V)", *rows(value=lambda v: f"{v / 1000:.3e}")],
    "stated rate": ["Sampling frequency (Hz): 360", "MLII,V5", *rows(None)],
    "other channels": [
        "time,Resp,MLII,V5,ABP (mmHg),note",
        *(line.replace(",", ",0.5,", 1) + ",90,N" for line in rows()),
    ],
    "empty rows": ["", CLEAN[0], "", *rows()[:700], ",,", "", *rows()[700:], ",,", ""],
    "trailing delimiter": [line + "," for line in CLEAN],
    "delimiter after samples": [
        "Resp,MLII,V5,time",
        *(f"0.{i % 7},{line},{T[i]}," for i, line in enumerate(rows(None))),
    ],
    "row of types": [CLEAN[0], "float,float,float", *rows()],
    "derived columns": ["subject,time,MLII,V5,ECG_Rate", *(f"3,{line},70" for line in rows())],
    "many empty rows": [*CLEAN[:700], *[",,"] * 9, *CLEAN[700:]],
    "another channel's rate": ["Respiration sample rate,25 Hz", "ECG rate,360 Hz", "MLII,V5", *rows(None)],
    "footer": [*CLEAN, "End of recording"],
    "typographic minus": [line.replace("-", "−") for line in CLEAN],
    "row per lead": [",".join(column) for column in zip(*(line.split(",") for line in CLEAN), strict=True)],
}


def assert_clean(record, leads=("MLII", "V5")):
    assert record.fs == FS
    assert record.leads == list(leads)
    np.testing.assert_allclose(record.signal, SIGNAL[: len(leads)], atol=1e-9)


@pytest.mark.parametrize("form", TIMED)
def test_forms_that_carry_their_rate(tmp_path, form):
    assert_clean(read(saved(tmp_path, TIMED[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert_clean(read(saved(tmp_path, ["Müller, Zoë", *TIMED["microvolts"]], encoding, end)))


UNTIMED = {
    "names": (["MLII,V5", *rows(None)], ["MLII", "V5"]),
    "index": (["'sample #','MLII','V5'", *rows(index)], ["MLII", "V5"]),
    "r": (['"MLII" "V5"', *rows(lambda t: f'"{index(t)}"', sep=" ")], ["MLII", "V5"]),
    "frequencies": (["Range,0.05-150 Hz", "25 mm/s 150 Hz", "Rate,72 bpm", "MLII,V5", *rows(None)], ["MLII", "V5"]),
    "numbered leads": (["Lead 1,Lead II", *rows(None)], ["Lead 1", "Lead II"]),
    "numbers for names": (["1,2", *rows(None)], ["lead1", "lead2"]),
    "no header": (rows(None), ["lead1", "lead2"]),
    "no header, index": (rows(index), ["lead1", "lead2"]),
    "pandas": (pd.DataFrame(SIGNAL.T).to_csv().splitlines(), ["lead1", "lead2"]),
    "pandas column": (pd.DataFrame(SIGNAL[0]).to_csv(index=False).splitlines(), ["lead1"]),
    "column": (rows(None, leads=1), ["lead1"]),
    "column, commas": (comma(rows(None, leads=1)), ["lead1"]),
    "double spaced": ([text for line in ["ecg", *rows(None, leads=1)] for text in (line, "")], ["ecg"]),
    "one row": ([",".join(rows(None, leads=1))], ["lead1"]),
}


@pytest.mark.parametrize("form", UNTIMED)
def test_forms_that_need_the_rate_never_assume_it(tmp_path, form):
    lines, leads = UNTIMED[form]
    assert_clean(read(saved(tmp_path, lines), fs=FS), leads)
    with pytest.raises(EcgdlError, match="--fs"):
        read(saved(tmp_path, lines))


@pytest.mark.parametrize("mark", ".,")
def test_a_watch_export(tmp_path, mark):
    above = ["Name,Jane", 'Date of Birth,"Jan 1, 1980"', "Recorded Date,2020-05-01 10:00:00 +0200", "Symptoms,",
             "Software Version,1.90", 'Device,"Watch4,2"', "Sample Rate,360 hertz", "", "Lead,Lead I", "Unit,µV", ""]  # fmt: skip
    values = [line.replace(".", mark) for line in rows(None, micro, leads=1)]
    assert_clean(read(saved(tmp_path, above + values)), ["Lead I"])


def test_empty_cells_and_skipped_rows_are_gaps_in_their_place(tmp_path, monkeypatch):
    monkeypatch.setattr(text_file, "_BLOCK_LINES", 64)
    monkeypatch.setattr(timing, "_BLOCK", 300)
    lines = list(CLEAN)
    expected = SIGNAL.copy()
    lines[1] = f"0,,{SIGNAL[1, 0]}"
    lines[11] = f"{T[10]},{SIGNAL[0, 10]},NA"
    del lines[1001], lines[501:601]
    expected[0, 0] = expected[1, 10] = expected[:, 500:600] = expected[:, 1000] = np.nan
    np.testing.assert_allclose(read(saved(tmp_path, lines)).signal, expected)


def test_a_gap_that_pandas_wrote_without_times_keeps_its_length(tmp_path):
    signal = SIGNAL.copy()
    signal[:, 200:260] = np.nan
    for leads in ["I", "II"], ["I"]:
        pd.DataFrame(signal[: len(leads)].T, columns=leads).to_csv(tmp_path / "a.csv", index=False)
        np.testing.assert_allclose(read(tmp_path / "a.csv", fs=FS).signal, signal[: len(leads)])


@given(st.sampled_from([100, 128, 250, 256, 300, 360, 500, 512, 750, 900, 1000, 1024, 2000]), st.integers(3, 6))
def test_rounded_times_give_the_exact_rate_and_no_gaps(tmp_path_factory, fs, digits):
    lines = ["t (s),ecg", *(f"{i / fs:.{digits}f},{i % 7 / 10}" for i in range(5 * fs))]
    record = read(saved(tmp_path_factory.mktemp("rate"), lines))
    assert record.fs == fs
    assert record.signal.shape == (1, 5 * fs)


def test_a_unit_can_be_given(tmp_path):
    assert_clean(read(saved(tmp_path, ["time,MLII,V5", *rows(value=micro)]), unit="uV"))


BAD = {
    "line 702: '0.1x' is not a number": [*CLEAN[:701], f"{T[700]},0.1x,0", *CLEAN[702:]],
    "line 2: 'x' is not a number": [CLEAN[0], "0,0.1,x", *CLEAN[2:]],
    "line 2: '#REF!' is not": [CLEAN[0], "#REF!,0.1,0.2", *CLEAN[2:]],
    "line 702: 'lead off'": [*CLEAN[:701], "lead off", *CLEAN[701:]],
    "line 702 has 4 values": [*CLEAN[:701], CLEAN[701] + ",5", *CLEAN[702:]],
    "time repeats": [*CLEAN[:701], *CLEAN[700:]],
    "rate changes": [CLEAN[0], *rows(lambda t: f"{max(t, 1.2 * t - 0.4):.6f}")],
    "in one column": [
        "time,lead,value",
        *(line.replace(",", f",{lead},") for line in rows(leads=1) for lead in ("II", "V5")),
    ],
    "lead V5 holds text": ["time,MLII,V5", *(line + ",OFF" for line in rows(leads=1))],
    "has 5 names": ["Time Resp belt chest one", *rows(sep=" ")],
    "first value, 360": ["360", *rows(None, leads=1)],
    "runs backwards": CLEAN + rows(),
    "states 250 Hz, but its times give 360": ["Sample Rate,250 Hz", *CLEAN],
    "--unit uV": ["time,MLII,V5", *rows(value=micro)],
    "--unit V": ["time,MLII,V5", *rows(value=lambda v: f"{v / 1000:.6f}")],
    "one number or two": [f"{10 + i % 7},{25 + i % 3}" for i in range(200)],
    "thousands mark": ["time;ecg (uV)", *rows(lambda t: f"{1000 * t:.0f}", lambda v: f"{1000 * v:,.0f}", ";", 1)],
    "no ECG channel": ["time,Resp,Pleth", *rows()],
    "no table of numbers": ["Dear reader,", "this is a letter."],
}


@pytest.mark.parametrize("message", BAD)
def test_what_cannot_be_read_for_certain_is_an_error(tmp_path, message):
    with pytest.raises(EcgdlError, match=message):
        read(saved(tmp_path, BAD[message]), fs=FS)
