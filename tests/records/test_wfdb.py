"""Our reader against wfdb's."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError, read
from ecgdl.records.formats.wfdb_header import read_header
from ecgdl.records.formats.wfdb_samples import BITS_STORED, SignalFiles
from ecgdl.records.reader import open_recording
from tests.helpers import write_wfdb


def test_every_wfdb_file_at_hand_reads_as_in_wfdb(physionet, reference):
    paths = sorted([*physionet.rglob("*.hea"), *(reference / "formats").glob("*.hea")])
    assert len(paths) > 100
    for path in paths:
        header = read_header(path)
        if header.segments:  # test_reader.py has it
            continue
        theirs = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        described = [(s.name, s.storage.unit, s.storage.gain) for s in header.signals]
        assert described == list(zip(theirs.sig_name, theirs.units, theirs.adc_gain, strict=True)), path
        ours = SignalFiles(header).read(list(range(theirs.n_sig)), 0, theirs.sig_len)
        assert header.fs == theirs.fs
        assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(ours, theirs.e_p_signal, strict=True)), path


@given(
    st.sampled_from(sorted(BITS_STORED)),
    st.lists(st.integers(1, 3), min_size=1, max_size=3),
    st.integers(0, 49),
    st.integers(1, 50),
    st.integers(0, 99),
)
@pytest.mark.parametrize("offset", [0, 24])
def test_any_bytes_in_any_format_and_any_stretch(tmp_path_factory, offset, format, widths, start, length, seed):
    folder = tmp_path_factory.mktemp("wfdb")
    rng = np.random.default_rng(seed)
    likely_bytes = [0, 0, 128, 128, 8, 255, *rng.integers(0, 256, 6)]  # they make missing samples too
    content = rng.choice(likely_bytes, 4000).astype(np.uint8)
    (folder / "r.dat").write_bytes(content.tobytes())
    lines = [
        f"r.dat {format}x{width}+{offset} {7.5 + k}({3 - 5 * k})/mV 12 1 {k} 0 0 s{k}" for k, width in enumerate(widths)
    ]
    (folder / "r.hea").write_text("\n".join([f"r {len(widths)} 100 100", *lines]))
    channels = list(range(len(widths)))[::-1]
    theirs = wfdb.rdrecord(str(folder / "r"), channels=channels, smooth_frames=False).e_p_signal
    ours = SignalFiles(read_header(folder / "r.hea")).read(channels, start, start + length)
    for channel, a, b in zip(channels, ours, theirs, strict=True):
        np.testing.assert_array_equal(a, b[start * widths[channel] : (start + length) * widths[channel]])


@pytest.mark.parametrize("format", ["16", "516"])
@pytest.mark.parametrize(
    "first_line",
    [
        "r 1 500 400 04-Mar-2020 09:10:11",
        "r 1 500 400 00:00:00 2006",
        "r.mat 1 500 400",
        "old/2020/r 1 500 400",
        "r 1 500/10(3) 400 25:61:00 31/02/1999",
    ],
)
def test_fields_that_do_not_matter_are_not_fatal(tmp_path, first_line, format):
    signal = np.arange(400) % 50 / 200
    header = write_wfdb(tmp_path, "r", signal, 500, ["II"], fmt=format)
    header.write_text(f"{first_line}\n{header.read_text().splitlines()[1]}")
    record = read(header)
    assert record.fs == 500
    assert record.leads == ["II"]
    np.testing.assert_allclose(record.signal[0], signal)


def test_a_missing_segment_is_named(tmp_path):
    write_wfdb(tmp_path, "a", np.ones(400), 500, ["II"])
    (tmp_path / "all.hea").write_text("all/2 1 500 800\na 400\nsecond 400\n")
    with pytest.raises(EcgdlError, match="segment second is missing"):
        read(tmp_path / "all")


def test_a_length_of_0_is_that_of_the_signal_file(tmp_path):
    header = write_wfdb(tmp_path, "a", np.ones(400), 500, ["II"])
    header.write_text("a 1 500 0\nsomewhere/a.dat 16 200 II\n")
    stream = open_recording(header)
    assert stream.n_samples == 400
    assert stream.leads == ["II"]
    assert stream.read(390, 400).tolist() == [[1] * 10]
