"""Signals through an .ecgz file and back."""

import lzma
from pathlib import Path

import edfio
import numpy as np
import pytest
import pywt
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import ecgdl
from ecgdl.cli.main import main
from ecgdl.codec.format import container, dwt
from ecgdl.codec.format.wavelet_network import MORLET
from ecgdl.inference.wavelet_coders import paper_coder
from ecgdl.records.record import Digital, Record
from ecgdl.records.synthetic import dipole_heart
from tests.helpers import write_every_format, write_wfdb

RNG = np.random.default_rng(0)
HEART = dipole_heart(1, 15000, 250).signal


def digitised(signal, fs=250, gain=200):
    signal = np.atleast_2d(signal)
    return Record(np.round(signal * gain) / gain, fs, digital=[Digital(gain, 1024, 12)] * len(signal))


def with_gaps(signal):
    signal = signal.copy()
    signal[0, :40] = np.nan
    signal[0, 900:4000] = np.nan
    signal[1, ::7] = np.nan
    signal[1, -3:] = np.nan
    signal[2] = np.nan
    return signal


CASES = {
    "heart": digitised(HEART),
    "fibrillation": digitised(np.sin(np.cumsum(RNG.uniform(0.05, 0.2, 8000))) * (1 + np.sin(np.arange(8000) / 300))),
    "noise": digitised(RNG.normal(size=5000)),
    "flat": digitised([np.zeros(3000), np.full(3000, 1.5)]),
    "gaps": digitised(with_gaps(HEART)),
    "12 leads": digitised(RNG.normal(0, 0.5, (12, 3)) @ dipole_heart(2, 8000, 1000).signal, 1000, 2000),
    "one sample": digitised([0.7]),
    "32 bits": digitised(RNG.uniform(-1000, 1000, 500), gain=2e6),
}


def prdn(original, decoded):
    error = np.nansum((original - decoded) ** 2)
    spread = np.nansum((original - np.nanmean(original)) ** 2)
    return 100 * np.sqrt(error / (spread + 1e-20))


def round_trip(folder, record, **options):
    done = ecgdl.compress(record, folder / "x.ecgz", **options)
    decoded = ecgdl.decompress(folder / "x.ecgz")
    assert decoded.fs == record.fs
    assert decoded.leads == record.leads
    np.testing.assert_array_equal(np.isnan(decoded.signal), np.isnan(record.signal))
    return done, decoded


@pytest.mark.parametrize("case", CASES)
def test_lossless_gives_back_every_sample(tmp_path, case):
    _, decoded = round_trip(tmp_path, CASES[case], lossless=True)
    np.testing.assert_array_equal(decoded.signal, CASES[case].signal)
    assert decoded.digital == CASES[case].digital


@pytest.mark.filterwarnings("ignore:Mean of empty")
@pytest.mark.parametrize(
    "options", [{"prdn": 0.05}, {"prdn": 7}, {"prdn": 60}, {"prdn": 7, "network": paper_coder(steps=5)}]
)
@pytest.mark.parametrize("case", CASES)
def test_every_lead_keeps_the_target(tmp_path, case, options):
    done, decoded = round_trip(tmp_path, CASES[case], **options)
    found = [prdn(a, b) for a, b in zip(CASES[case].signal, decoded.signal, strict=True)]
    assert max(found) <= options["prdn"]
    assert done.prdn == pytest.approx(found, abs=1e-6)


@given(
    st.integers(1, 3000),
    st.integers(1, 3),
    st.sampled_from([1, 50, 128, 333.3, 4000]),
    st.floats(0.01, 150),
    st.integers(0, 99),
)
def test_any_shape_keeps_any_target_and_then_every_sample(tmp_path_factory, n, leads, fs, target, seed):
    rng = np.random.default_rng(seed)
    signal = HEART[:leads, :n] * 10 ** rng.uniform(-2, 1.5) + rng.normal(0, 0.01, (leads, n)).cumsum(1)
    record = digitised(signal, fs)
    folder = tmp_path_factory.mktemp("any")
    _, decoded = round_trip(folder, record, prd=target)
    errors = np.linalg.norm(decoded.signal - record.signal, axis=1)
    with_offset = np.linalg.norm(record.signal + 5.12, axis=1)
    assert (errors <= target / 100 * with_offset).all()
    np.testing.assert_array_equal(round_trip(folder, record, lossless=True)[1].signal, record.signal)


def test_exact_blocks_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgdl.codec.format.header.BLOCK_SAMPLES", 4000)
    _, decoded = round_trip(tmp_path, CASES["gaps"], lossless=True)
    np.testing.assert_array_equal(decoded.signal, CASES["gaps"].signal)


def test_lossy_blocks_keep_the_target_together(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgdl.codec.format.header.BLOCK_SAMPLES", 4000)
    done, decoded = round_trip(tmp_path, CASES["heart"], prdn=9)
    assert done.prdn[0] == pytest.approx(prdn(CASES["heart"].signal[0], decoded.signal[0]))
    assert 8.8 < done.prdn[0] <= 9


@given(st.integers(1, 700), st.integers(0, 8))
def test_integer_synthesis_is_pywavelets(n, levels):
    bands = [RNG.integers(-(10**5), 10**5, size) for size in dwt.band_lengths(n, levels)]
    np.testing.assert_allclose(dwt.synthesise(bands, n), pywt.waverec(bands, "bior4.4", "periodization")[:n], atol=8)


def test_no_entry_of_the_morlet_table_depends_on_the_last_bit_of_cos():
    t = np.arange(len(MORLET) - 1) / 256
    assert np.abs(np.cos(1.75 * t) * np.exp(-t * t / 2) * 2**14 - MORLET[:-1]).max() < 0.5 - 1e-6


def test_the_papers_mode_packs_88_bits_a_beat_and_a_larger_network_beats_it(tmp_path):
    record = digitised(dipole_heart(0, 15000, 250, variation=0).signal[0])
    done, _ = round_trip(tmp_path, record, network=paper_coder())
    with (tmp_path / "x.ecgz").open("rb") as file:
        _, block = container.read_frames(file)
    assert len(container.split(block)[2]) in (60 * 11, 61 * 11)
    better, _ = round_trip(tmp_path, record, network=paper_coder(8, optimizer="lm", steps=10, restarts=1, wide=True))
    assert better.prdn[0] < 15 < done.prdn[0] < 45


def test_more_neurons_than_a_file_holds_are_refused(tmp_path):
    with pytest.raises(ecgdl.EcgdlError, match="at most 32 neurons"):
        ecgdl.compress(digitised(HEART[0, :500]), tmp_path / "x.ecgz", network=paper_coder(33, steps=1))
    assert not list(tmp_path.iterdir())


def test_every_format_goes_through_the_commands_and_wfdb_reads_the_result(tmp_path):
    signal = np.round(dipole_heart(0, 3600, 360).signal[0] * 200) / 200
    for path in write_every_format(tmp_path / "in", signal, 360):
        main(["compress", str(path), "--fs", "360", "--lossless", "--force", "-o", str(tmp_path / "x.ecgz")])
        main(["decompress", str(tmp_path / "x.ecgz"), "--force", "-o", str(tmp_path / "out")])
        decoded = wfdb.rdrecord(str(tmp_path / "out")).p_signal[:, 0]
        np.testing.assert_allclose(decoded, signal, atol=1e-9, err_msg=str(path))
        assert (tmp_path / "x.ecgz").stat().st_size < 2500


def test_every_cut_and_every_changed_byte_is_an_error(tmp_path):
    ecgdl.compress(digitised(HEART[0, :3000]), tmp_path / "x.ecgz", prdn=15)
    whole = (tmp_path / "x.ecgz").read_bytes()
    cut = [whole[:i] for i in range(len(whole))]
    changed = [whole[:i] + bytes([whole[i] ^ (1 << i % 8)]) + whole[i + 1 :] for i in range(len(whole))]
    for data in [*cut, *changed, whole + b"\0"]:
        (tmp_path / "bad.ecgz").write_bytes(data)
        with pytest.raises(ecgdl.EcgdlError):
            ecgdl.decompress(tmp_path / "bad.ecgz")


@pytest.mark.parametrize("options", [{"prdn": 15}, {"lossless": True}, {"network": paper_coder(steps=2)}])
def test_a_change_under_mended_checksums_gives_no_wrong_signal(tmp_path, options):
    _, right = round_trip(tmp_path, digitised(HEART[0, :3000]), **options)
    with (tmp_path / "x.ecgz").open("rb") as file:
        header, block = container.read_frames(file)
    refused = 0
    for i in range(0, len(block), 1 + len(block) // 80):
        with (tmp_path / "bad.ecgz").open("wb") as file:
            frames = container.FrameWriter(file)
            frames.write(header)
            frames.write(block[:i] + bytes([block[i] ^ 0x55]) + block[i + 1 :])
        try:
            np.testing.assert_array_equal(ecgdl.decompress(tmp_path / "bad.ecgz").signal, right.signal)
        except ecgdl.EcgdlError:
            refused += 1
    assert refused > 30


@pytest.mark.parametrize(("name", "limit"), [("lossless", 0), ("lossy", 6), ("network", 45)])
def test_files_of_version_1_still_open(name, limit):
    folder = Path(__file__).parents[1] / "stored"
    original = np.load(folder / "ecgz_source.npy").astype(float) / 200
    decoded = ecgdl.decompress(folder / f"v1_{name}.ecgz")
    assert decoded.fs == 125
    assert decoded.leads == ["I", "II", "III"]
    assert max(prdn(a, b) for a, b in zip(original, decoded.signal, strict=True)) <= limit + 1e-4


@pytest.mark.parametrize("name", ["100", "207"])
def test_mitdb_beats_the_published_ratio(physionet, tmp_path, name):
    path = physionet / "mitdb" / name
    stored = wfdb.rdrecord(str(path), channels=[0], physical=False).d_signal
    done = ecgdl.compress(path, tmp_path / "x.ecgz", prd=0.53, leads="MLII")
    decoded = ecgdl.decompress(tmp_path / "x.ecgz").signal.T * 200 + 1024
    assert 100 * np.linalg.norm(decoded - stored) / np.linalg.norm(stored) <= 0.53
    assert done.cr == pytest.approx(650000 * 11 / 8 / (tmp_path / "x.ecgz").stat().st_size)
    assert done.cr > 40


@pytest.mark.parametrize("name", ["100", "207"])
def test_lossless_mitdb_is_smaller_than_flac_and_xz(physionet, tmp_path, name):
    path = physionet / "mitdb" / name
    stored = wfdb.rdrecord(str(path), channels=[0], physical=False).d_signal
    write_wfdb(tmp_path, "flac", stored.T / 200, 360, fmt="516")
    done = ecgdl.compress(path, tmp_path / "x.ecgz", lossless=True, leads="MLII")
    assert done.n_bytes < (tmp_path / "flac.dat").stat().st_size
    assert done.n_bytes < len(lzma.compress(stored.astype("<i2").tobytes(), preset=2))


@pytest.mark.parametrize("target", [0.02, 1, 9])
def test_sources_off_the_grid_keep_the_target_through_wfdb(tmp_path, target):
    coarse = {"physical_range": (-5, 5), "digital_range": (-128, 127), "physical_dimension": "mV"}
    edfio.Edf([edfio.EdfSignal(HEART[0], 250, label="II", **coarse)]).write(tmp_path / "r.edf")
    sources = {"edf": ecgdl.read(tmp_path / "r.edf"), "floats": Record(HEART[0] / 1000, 250, ["Dérivation 1"])}
    for name, source in sources.items():
        ecgdl.compress(source, tmp_path / f"{name}.ecgz", prdn=target)
        main(["decompress", str(tmp_path / f"{name}.ecgz"), "-o", str(tmp_path / name)])
        decoded = ecgdl.read(tmp_path / name)
        assert prdn(source.signal, decoded.signal) <= target
        assert decoded.leads == source.leads
