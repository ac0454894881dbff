"""An .ecgz file as data, as a whole record, and many at a time."""

import datetime
import hashlib
import io
import shutil
import subprocess
import sys
from unittest.mock import Mock

import edfio
import numpy as np
import pandas as pd
import pytest
import torch
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from safetensors.torch import load_file

import ecgdl
from ecgdl.cli.main import main
from ecgdl.codec.format import block, context_network, dwt, neighbourhood
from ecgdl.codec.format.channel import Decoder, Encoder
from ecgdl.codec.format.noise import code_noise
from ecgdl.codec.format.series import Stream
from ecgdl.codec.search.encoder import encode_block
from ecgdl.codec.search.stream_writer import StreamWriter
from ecgdl.models import ContextNetwork
from ecgdl.records.reader import open_recording
from ecgdl.records.synthetic import dipole_heart
from ecgdl.runs.launch import quoted
from ecgdl.tasks.context_compression import coded_bits
from tests.helpers import ROOT, TINY, drawn_ecg, train, write_wfdb

STORED = ROOT / "tests/stored"
HEART = dipole_heart(1, 5000, 250).signal


def run(*arguments):
    main(list(map(str, arguments)))


def assert_same_samples(source, copy):
    for copied, original in zip(copy.e_p_signal, source.e_p_signal, strict=True):
        np.testing.assert_array_equal(copied, original)


def read_wfdb(path):
    return wfdb.rdrecord(str(path), smooth_frames=False)


@pytest.fixture
def rich_record(tmp_path):
    """A WFDB record with two rates, a gap, a channel that is no ECG, comments, a start and annotations."""
    breath = np.sin(np.arange(2500) / 80)
    breath[100:200] = np.nan
    wfdb.wrsamp(
        "r",
        fs=125,
        units=["NU", "uV", "mV"],
        sig_name=["RESP", "II", "V5"],
        e_p_signal=[breath, 1000 * HEART[0], HEART[1, ::2]],
        samps_per_frame=[1, 2, 1],
        fmt=["16"] * 3,
        adc_gain=[900.5, 0.2, 200],
        baseline=[-7, 0, 12],
        comments=["69 M", "Größe: 1,80"],
        base_time=datetime.time(9, 30, 1),
        base_date=datetime.date(2003, 1, 31),
        write_dir=str(tmp_path),
    )
    wfdb.wrann("r", "atr", np.array([10, 900]), ["N", "+"], aux_note=["", "(AFIB"], write_dir=str(tmp_path))
    return tmp_path / "r"


def test_the_whole_record_comes_back(tmp_path, rich_record):
    run("compress", rich_record, "--lossless", "--all-channels", "-o", tmp_path / "r.ecgz")
    run("decompress", tmp_path / "r.ecgz", "-o", tmp_path / "out/copy")
    source = read_wfdb(rich_record)
    copy = read_wfdb(tmp_path / "out/copy")
    for name in "sig_name", "units", "fs", "samps_per_frame", "adc_gain", "baseline", "base_time", "base_date":
        assert getattr(copy, name) == getattr(source, name), name
    assert copy.comments[:-1] == source.comments
    assert_same_samples(source, copy)
    assert (tmp_path / "out/copy.atr").read_bytes() == (tmp_path / "r.atr").read_bytes()
    assert (tmp_path / "out/copy.source_header").read_bytes() == (tmp_path / "r.hea").read_bytes()


def test_a_lossy_file_keeps_the_frames_that_its_annotations_count(tmp_path, rich_record):
    run("compress", rich_record, "--prdn=9", "-o", tmp_path / "lossy.ecgz")
    run("decompress", tmp_path / "lossy.ecgz", "-o", tmp_path / "out/lossy")
    lossy = wfdb.rdheader(str(tmp_path / "out/lossy"))
    assert lossy.sig_name == ["II", "V5"]
    assert lossy.fs == 125
    assert wfdb.rdann(str(tmp_path / "out/lossy"), "atr").sample[1] == 900


@pytest.mark.parametrize("name", ["mixedsignals", "041s", "v102s"])
def test_real_records_of_many_signals_come_back(reference, tmp_path, name):
    run("compress", reference / "formats" / name, "--lossless", "--all-channels", "-o", tmp_path / "x.ecgz")
    run("decompress", tmp_path / "x.ecgz", "-o", tmp_path / "copy")
    source = read_wfdb(reference / "formats" / name)
    copy = read_wfdb(tmp_path / "copy")
    assert copy.sig_name == source.sig_name
    assert copy.units == source.units
    assert_same_samples(source, copy)


def test_an_edf_file_keeps_its_channels_start_and_annotations(tmp_path):
    signals = [
        edfio.EdfSignal(np.linspace(90, 99, 20), 1, label="SpO2", physical_dimension="%"),
        edfio.EdfSignal(HEART[0], 250, label="ECG II", physical_dimension="mV"),
    ]
    when = {"starttime": datetime.time(22, 5), "recording": edfio.Recording(startdate=datetime.date(2020, 2, 29))}
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2.5, 1, "apnoea")], **when).write(tmp_path / "r.edf")
    run("compress", tmp_path / "r.edf", "--lossless", "--all-channels", "-o", tmp_path / "r.ecgz")
    run("decompress", tmp_path / "r.ecgz", "-o", tmp_path / "copy")
    copy = wfdb.rdrecord(str(tmp_path / "copy"), physical=False, smooth_frames=False)
    assert copy.units == ["%", "mV"]
    assert copy.base_datetime == datetime.datetime(2020, 2, 29, 22, 5)
    for ours, theirs in zip(copy.e_d_signal, edfio.read_edf(tmp_path / "r.edf").signals, strict=True):
        np.testing.assert_array_equal(ours, theirs.digital)
    marks = wfdb.rdann(str(tmp_path / "copy"), "edfa")
    assert marks.sample[0] / marks.fs == 2.5
    assert marks.aux_note == ["apnoea duration: 1"]


def test_all_channels_is_refused_where_it_cannot_be_kept(tmp_path, capsys):
    pd.DataFrame({"II": HEART[0], "Resp": np.sin(np.arange(5000) / 99)}).to_csv(tmp_path / "r.csv", index=False)
    with pytest.raises(SystemExit, match="1"):
        run("compress", tmp_path / "r.csv", "--fs=250", "--lossless", "--all-channels", "-o", tmp_path / "r.ecgz")
    assert "keep the source" in capsys.readouterr().err
    assert not (tmp_path / "r.ecgz").exists()


def test_a_stretch_is_read_without_decoding_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgdl.codec.format.header.BLOCK_SAMPLES", 1000)
    source = ecgdl.read(write_wfdb(tmp_path, "r", HEART[:2], 250))
    ecgdl.compress(source, tmp_path / "r.ecgz", lossless=True)
    decode = Mock(wraps=block.decode_block)
    monkeypatch.setattr(block, "decode_block", decode)
    stream = open_recording(tmp_path / "r.ecgz")
    for start, stop, count in (2100, 2900, 1), (2950, 3001, 2), (2000, 3000, 2), (4999, 5000, 3), (0, 5000, 8):
        np.testing.assert_array_equal(stream.read(start, stop), source.signal[:, start:stop])
        assert decode.call_count == count


@pytest.fixture
def folder(tmp_path):
    """Eight records, in a sub-folder for each of two classes."""
    for k in range(8):
        write_wfdb(tmp_path / "in" / "ab"[k % 2], f"r{k}", dipole_heart(k, 1024, 128, 1 + k % 2).signal[0], 128)
    return tmp_path / "in"


def test_a_bad_recording_does_not_stop_a_folder(tmp_path, folder, capsys):
    (folder / "a/bad.edf").write_bytes(b"no EDF")
    with pytest.raises(SystemExit, match="1"):
        run("compress", folder, "-o", tmp_path / "out", "--prdn=5", "--jobs=2")
    printed = capsys.readouterr()
    assert "8 compressed" in printed.out
    assert "1 failed" in printed.out
    assert "bad.edf" in printed.err


def test_a_second_call_redoes_only_what_is_damaged(tmp_path, folder, capsys):
    run("compress", folder, "-o", tmp_path / "out", "--prdn=5", "--jobs=1")
    cut = tmp_path / "out/a/r0.ecgz"
    cut.write_bytes(cut.read_bytes()[:-9])
    changed = tmp_path / "out/b/r1.ecgz"
    content = bytearray(changed.read_bytes())
    content[50] ^= 1
    changed.write_bytes(content)
    run("compress", folder, "-o", tmp_path / "out", "--prdn=5", "--jobs=1")
    assert "2 compressed" in capsys.readouterr().out


def test_a_folder_of_other_settings_or_sources_is_not_replaced(tmp_path, folder, capsys):
    run("compress", folder, "-o", tmp_path / "out", "--prdn=5", "--jobs=1")
    capsys.readouterr()
    write_wfdb(tmp_path / "other/b", "r1", HEART[0], 250)
    for source, target in [(folder, "--lossless"), (tmp_path / "other", "--prdn=5")]:
        with pytest.raises(SystemExit, match="1"):
            run("compress", source, "-o", tmp_path / "out", target, "--jobs=1")
        assert "0 compressed; 0 skipped" in capsys.readouterr().out


def test_a_lossless_folder_trains_like_its_source(tmp_path, folder):
    run("compress", folder, "-o", tmp_path / "out", "--prdn=5", "--jobs=1")
    run("compress", folder, "-o", tmp_path / "out", "--lossless", "--force", "--jobs=1")
    settings = [*TINY[:-2], "report.figures=false", "data=folder"]
    on_source = train(tmp_path / "on_source", *settings, f"data.path={quoted(folder)}")
    on_files = train(tmp_path / "on_files", *settings, f"data.path={quoted(tmp_path / 'out')}")
    assert on_files["loss"] == on_source["loss"]


def test_done_means_of_the_same_content_however_it_was_read(tmp_path, capsys):
    def is_skipped(*options):
        run("compress", tmp_path / "in", "-o", tmp_path / "out", "--lossless", "--all-channels", "--force", *options)
        return "1 skipped" in capsys.readouterr().out

    def write(breath):
        for name in "s1", "s2":
            write_wfdb(tmp_path / "in", name, [HEART[0, :500], np.full(500, breath)], 250, ["II", "RESP"])

    write(0.5)
    (tmp_path / "in/rec.hea").write_text("rec/2 2 250 1000\ns1 500\ns2 500\n")
    assert not is_skipped()
    (tmp_path / "in/rec.png").write_bytes(b"a picture")
    assert is_skipped()
    header = (tmp_path / "in/s2.hea").read_bytes()
    write(0.25)
    for name in "s1", "s2":  # only the samples of the other channel now differ
        (tmp_path / f"in/{name}.hea").write_bytes(header.replace(b"s2", name.encode()))
    assert not is_skipped()
    shutil.rmtree(tmp_path / "in")
    (tmp_path / "in").mkdir()
    np.save(tmp_path / "in/a.npy", HEART[0, :1000])
    assert [is_skipped(f"--fs={fs}") for fs in (250, 250, 360)] == [False, True, False]


def test_info_and_predict_take_it(tmp_path, capsys):
    ecgdl.compress(ecgdl.Record(drawn_ecg(np.arange(0.5, 10), 250, 10), 250, ["II"]), tmp_path / "r.ecgz", prdn=5)
    run("info", tmp_path / "r.ecgz")
    assert "r.ecgz: ecgz" in capsys.readouterr().out
    run("predict", "beats", tmp_path / "r.ecgz")
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).n_N[0] == 10


@pytest.mark.parametrize("version", ["v2", "v3"])
def test_the_stored_files_open_exactly_and_without_torch(tmp_path, version):
    script = "import sys; sys.modules['torch'] = None; from ecgdl.cli.main import main\n"
    script += "for name in 'lossy', 'whole': main(['decompress', f'{sys.argv[1]}_{name}.ecgz', '-o', name])"
    subprocess.run([sys.executable, "-c", script, STORED / version], cwd=tmp_path, check=True, capture_output=True)
    source = np.load(STORED / "ecgz_source.npy").astype(float)
    lossy = 200 * wfdb.rdrecord(str(tmp_path / "lossy")).p_signal.T
    prdn = 100 * np.sqrt(np.nanmean((lossy - source) ** 2, 1)) / np.nanstd(source, 1)
    assert 4.9 < prdn.max() <= 5
    whole = wfdb.rdrecord(str(tmp_path / "whole"), physical=False)
    other_channel = np.arange(source.shape[1]) // 9
    np.testing.assert_array_equal(whole.d_signal.T, [*np.nan_to_num(source, nan=-32768), other_channel])
    assert whole.comments[0] == "synthetic"
    assert wfdb.rdann(str(tmp_path / "whole"), "atr").symbol == ["N", "V"]


@pytest.mark.parametrize(
    "name", ["v2_long_lossy", "v2_long_lossless", "v2_network", "v3_long_lossy", "v3_long_lossless"]
)
def test_the_other_stored_files_still_open(name):
    """Their blocks hold a checksum of the decoded samples, so to open is to be exact."""
    record = ecgdl.read(STORED / f"{name}.ecgz")
    assert 0.05 < np.nanstd(record.signal[0]) < 0.5


def test_the_networks_weights_are_part_of_the_format():
    assert hashlib.sha256(context_network.WEIGHTS.read_bytes()).hexdigest()[:16] == "8005dc5a8948b0df"


def test_the_network_in_float32_is_the_one_in_whole_numbers():
    tensors = load_file(context_network.WEIGHTS)

    def whole_numbers(name):
        return np.round(tensors[name].double().numpy() * 128).astype(int).clip(-1023, 1023)

    features = np.random.default_rng(0).integers(-255, 256, (28, 3000))
    x = features
    for k, unit in enumerate((16, 32, 32)):
        weight = whole_numbers(f"layers.{k}.weight")
        bias = whole_numbers(f"layers.{k}.bias")
        assert 255 * np.abs(weight).sum(1).max() + unit * np.abs(bias).max() < 2**24
        x = weight @ x + unit * bias[:, None]
        x = (x * 32 // (unit * 128)).clip(0, 255) if k < 2 else x * 12 // 4096
    np.testing.assert_array_equal(context_network.log_odds(features), x)


def encoded_with_its_passes():
    """The payload of a lead, and for each pass its features, its values and weights of 1."""
    samples = np.round(200 * dipole_heart(3, 60_000, 250).signal[:1])
    options = {"budgets": [samples.var() * samples.size * 0.05**2], "fs": 250, "gains": [200], "templates": False}
    payload, _ = encode_block(samples, **options)
    passes = []

    def observe(features, values):
        passes.append(np.vstack([features, values, np.ones_like(values)]))

    encode_block(samples, **options, observer=observe)
    return payload, passes


def test_the_trained_loss_is_what_the_range_coder_spends():
    payload, passes = encoded_with_its_passes()
    inputs = torch.tensor(np.hstack(passes))[None].float()
    model = ContextNetwork()
    model.load_state_dict(load_file(context_network.WEIGHTS))
    assert 0.9 < 8 * len(payload) / coded_bits(model(inputs), inputs[:, 28:]).sum().item() < 1.01


def test_repeated_features_are_scored_once():
    _, passes = encoded_with_its_passes()
    features = max(passes, key=np.size)[:28].astype(np.int16)
    distinct, which = neighbourhood.distinct_features(features)
    assert distinct.shape[1] < features.shape[1]
    np.testing.assert_array_equal(distinct[:, which], features)


def test_the_network_trains_on_any_recordings(tmp_path):
    data = ["data=synthetic", "data.subjects_per_class=4", "data.fs=512", "data.window_s=1", "data.batch_size=4"]
    short = train(tmp_path / "short", "experiment=codec", *data, "trainer.max_epochs=1")
    longer = train(tmp_path / "longer", "experiment=codec", *data, "trainer.max_epochs=15")
    assert longer["bits"] < short["bits"]


@given(st.integers(1, 900), st.integers(0, 6), st.sampled_from([0.05, 3, 1e9]), st.integers(0, 99))
def test_any_series_and_any_noise_come_back(n, levels, size, seed):
    rng = np.random.default_rng(seed)
    series = np.round(rng.laplace(0, size, (3, sum(dwt.band_lengths(n, levels))))).astype(np.int64)
    cells = rng.integers(0, 3, series.shape[1])
    writer = StreamWriter(Encoder(), 360)
    for values in series:
        writer.series(neighbourhood.Role.CURVE, n, levels, None, values)
    code_noise(writer.channel, cells, series[0])
    reader = Stream(Decoder(writer.channel.finish()), 360)
    decoded = [reader.series(neighbourhood.Role.CURVE, n, levels, None, None) for _ in series]
    np.testing.assert_array_equal(decoded, series)
    np.testing.assert_array_equal(code_noise(reader.channel, cells, None), series[0])


def test_chapman_is_a_sixth_smaller_than_in_version_1(physionet, tmp_path):
    paths = sorted(physionet.glob("ecg-arrhythmia/**/*.hea"))[:3]
    sizes = [ecgdl.compress(path, tmp_path / f"{path.stem}.ecgz", prdn=5).n_bytes for path in paths]
    assert sum(sizes) < 0.84 * (4995 + 4690 + 2082)
