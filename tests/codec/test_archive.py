"""An .ecgz file as data, as a whole record, and many at a time."""

import datetime
import hashlib
import io
import shutil
import subprocess
import sys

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


def assert_same_record(source, copy):
    old, new = (wfdb.rdrecord(str(path), smooth_frames=False) for path in (source, copy))
    for name in "sig_name", "units", "fs", "samps_per_frame", "adc_gain", "baseline", "base_time", "base_date":
        assert getattr(new, name) == getattr(old, name), name
    assert new.comments[:-1] == (old.comments or [])
    for ours, theirs in zip(new.e_p_signal, old.e_p_signal, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_the_whole_record_comes_back(tmp_path):
    breath = np.sin(np.arange(2500) / 80)
    breath[100:200] = np.nan
    about = {
        "comments": ["69 M", "Größe: 1,80"],
        "base_time": datetime.time(9, 30, 1),
        "base_date": datetime.date(2003, 1, 31),
    }
    scales = {"fmt": ["16"] * 3, "adc_gain": [900.5, 0.2, 200], "baseline": [-7, 0, 12], "samps_per_frame": [1, 2, 1]}
    signals = [breath, 1000 * HEART[0], HEART[1, ::2]]
    wfdb.wrsamp(
        "r",
        125,
        ["NU", "uV", "mV"],
        ["RESP", "II", "V5"],
        e_p_signal=signals,
        write_dir=str(tmp_path),
        **scales,
        **about,
    )
    wfdb.wrann("r", "atr", np.array([10, 900]), ["N", "+"], aux_note=["", "(AFIB"], write_dir=str(tmp_path))
    run("compress", tmp_path / "r", "--lossless", "--all-channels", "-o", tmp_path / "r.ecgz")
    run("decompress", tmp_path / "r.ecgz", "-o", tmp_path / "out/copy")
    assert_same_record(tmp_path / "r", tmp_path / "out/copy")
    assert (tmp_path / "out/copy.atr").read_bytes() == (tmp_path / "r.atr").read_bytes()
    assert (tmp_path / "out/copy.source_header").read_bytes() == (tmp_path / "r.hea").read_bytes()
    for precious in "r.ecgz", "r.atr":
        with pytest.raises(SystemExit, match="1"):
            run("compress", tmp_path / "r", "--prdn=9", "-o", tmp_path / precious)

    run("compress", tmp_path / "r", "--prdn=9", "-o", tmp_path / "lossy.ecgz")  # its annotations count in frames
    run("decompress", tmp_path / "lossy.ecgz", "-o", tmp_path / "out/lossy")
    lossy = wfdb.rdheader(str(tmp_path / "out/lossy"))
    assert (lossy.sig_name, lossy.fs, wfdb.rdann(str(tmp_path / "out/lossy"), "atr").sample[1]) == (
        ["II", "V5"],
        125,
        900,
    )
    (tmp_path / "out/lossy.atr").write_bytes(b"edited")
    with pytest.raises(SystemExit, match="1"):
        run("decompress", tmp_path / "lossy.ecgz", "-o", tmp_path / "out/lossy")
    assert (tmp_path / "out/lossy.atr").read_bytes() == b"edited"


@pytest.mark.parametrize("name", ["mixedsignals", "041s", "v102s"])
def test_real_records_of_many_signals_come_back(reference, tmp_path, name):
    run("compress", reference / "formats" / name, "--lossless", "--all-channels", "-o", tmp_path / "x.ecgz")
    run("decompress", tmp_path / "x.ecgz", "-o", tmp_path / "copy")
    old, new = (
        wfdb.rdrecord(str(path), smooth_frames=False) for path in (reference / "formats" / name, tmp_path / "copy")
    )
    assert (new.sig_name, new.units) == (old.sig_name, old.units)
    for ours, theirs in zip(new.e_p_signal, old.e_p_signal, strict=True):
        np.testing.assert_array_equal(ours, theirs)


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
    assert (copy.units, copy.base_datetime) == (["%", "mV"], datetime.datetime(2020, 2, 29, 22, 5))
    for ours, theirs in zip(copy.e_d_signal, edfio.read_edf(tmp_path / "r.edf").signals, strict=True):
        np.testing.assert_array_equal(ours, theirs.digital)
    marks = wfdb.rdann(str(tmp_path / "copy"), "edfa")
    assert (marks.sample[0] / marks.fs, marks.aux_note) == (2.5, ["apnoea duration: 1"])


def test_all_channels_is_refused_where_it_cannot_be_kept(tmp_path, capsys):
    pd.DataFrame({"II": HEART[0], "Resp": np.sin(np.arange(5000) / 99)}).to_csv(tmp_path / "r.csv", index=False)
    with pytest.raises(SystemExit, match="1"):
        run("compress", tmp_path / "r.csv", "--fs=250", "--lossless", "--all-channels", "-o", tmp_path / "r.ecgz")
    assert ("keep the source" in capsys.readouterr().err, (tmp_path / "r.ecgz").exists()) == (True, False)


def test_a_stretch_is_read_without_decoding_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr("ecgdl.codec.format.header.BLOCK_SAMPLES", 1000)
    source = ecgdl.read(write_wfdb(tmp_path, "r", HEART[:2], 250))
    ecgdl.compress(source, tmp_path / "r.ecgz", lossless=True)
    decoded, decode = [], block.decode_block
    monkeypatch.setattr(block, "decode_block", lambda *arguments: decoded.append(1) or decode(*arguments))
    stream = open_recording(tmp_path / "r.ecgz")
    for start, stop, count in (2100, 2900, 1), (2950, 3001, 2), (2000, 3000, 2), (4999, 5000, 3), (0, 5000, 8):
        np.testing.assert_array_equal(stream.read(start, stop), source.signal[:, start:stop])
        assert len(decoded) == count


def test_a_folder_is_compressed_once_and_then_serves_as_data(tmp_path, capsys):
    for k in range(8):
        write_wfdb(tmp_path / "in" / "ab"[k % 2], f"r{k}", dipole_heart(k, 1024, 128, 1 + k % 2).signal[0], 128)
    (tmp_path / "in/a/bad.edf").write_bytes(b"no EDF")
    line = "compress", tmp_path / "in", "-o", tmp_path / "out"
    with pytest.raises(SystemExit, match="1"):
        run(*line, "--prdn=5", "--jobs=2")
    printed = capsys.readouterr()
    assert ("8 compressed" in printed.out, "1 failed" in printed.out, "bad.edf" in printed.err) == (True, True, True)
    (tmp_path / "in/a/bad.edf").unlink()
    (tmp_path / "out/a/r0.ecgz").write_bytes((tmp_path / "out/a/r0.ecgz").read_bytes()[:-9])
    run(*line, "--prdn=5", "--jobs=1")
    assert "1 compressed" in capsys.readouterr().out
    write_wfdb(tmp_path / "other/b", "r1", HEART[0], 250)
    for different in [*line, "--lossless"], ["compress", tmp_path / "other", "-o", tmp_path / "out", "--prdn=5"]:
        with pytest.raises(SystemExit, match="1"):
            run(*different, "--jobs=1")
        assert "0 compressed; 0 skipped" in capsys.readouterr().out
    run(*line, "--lossless", "--force", "--jobs=1")
    scores = [
        train(
            tmp_path / f"on_{name}",
            *TINY[:-2],
            "report.figures=false",
            "data=folder",
            f"data.path={quoted(tmp_path / name)}",
        )
        for name in ("in", "out")
    ]
    assert scores[0]["loss"] == scores[1]["loss"]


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


def test_a_file_of_a_newer_version_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "r.ecgz").write_bytes(b"ECGZ\x09 and more")
    source = write_wfdb(tmp_path / "in", "r", HEART[0, :500], 250)
    for output in tmp_path / "r.ecgz", tmp_path:
        with pytest.raises(SystemExit, match="1"):
            run("compress", source, "-o", output, "--prdn=5")
        assert "from a newer ecgdl" in capsys.readouterr().err
    assert (tmp_path / "r.ecgz").read_bytes() == b"ECGZ\x09 and more"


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
    source, lossy = np.load(STORED / "ecgz_source.npy").astype(float), wfdb.rdrecord(str(tmp_path / "lossy")).p_signal.T
    assert 4.9 < 100 * np.max(np.sqrt(np.nanmean((200 * lossy - source) ** 2, 1)) / np.nanstd(source, 1)) <= 5
    whole = wfdb.rdrecord(str(tmp_path / "whole"), physical=False)
    np.testing.assert_array_equal(
        whole.d_signal.T, [*np.nan_to_num(source, nan=-32768), np.arange(source.shape[1]) // 9]
    )
    assert (whole.comments[0], wfdb.rdann(str(tmp_path / "whole"), "atr").symbol) == ("synthetic", ["N", "V"])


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
    tensors, features = load_file(context_network.WEIGHTS), np.random.default_rng(0).integers(-255, 256, (28, 3000))
    x = features
    for k, unit in enumerate((16, 32, 32)):
        weight, bias = (
            np.round(tensors[f"layers.{k}.{name}"].double().numpy() * 128).astype(int) for name in ("weight", "bias")
        )
        weight, bias = weight.clip(-1023, 1023), bias.clip(-1023, 1023)
        assert 255 * np.abs(weight).sum(1).max() + unit * np.abs(bias).max() < 2**24
        x = weight @ x + unit * bias[:, None]
        x = (x * 32 // (unit * 128)).clip(0, 255) if k < 2 else x * 12 // 4096
    np.testing.assert_array_equal(context_network.log_odds(features), x)


def test_the_trained_loss_is_what_the_range_coder_spends():
    samples, seen = np.round(200 * dipole_heart(3, 60_000, 250).signal[:1]), []
    budget = [samples.var() * samples.size * 0.05**2]
    payload, _ = encode_block(samples, budget, 250, [200], templates=False)
    encode_block(
        samples, budget, 250, [200], templates=False, observer=lambda f, v: seen.append(np.vstack([f, v, 1 + 0 * v]))
    )
    inputs, model = torch.tensor(np.hstack(seen))[None].float(), ContextNetwork()
    model.load_state_dict(load_file(context_network.WEIGHTS))
    assert 0.9 < 8 * len(payload) / coded_bits(model(inputs), inputs[:, 28:]).sum().item() < 1.01
    features = max(seen, key=np.size)[:28].astype(np.int16)
    distinct, which = neighbourhood.distinct_features(features)
    assert distinct.shape[1] < features.shape[1]
    np.testing.assert_array_equal(distinct[:, which], features)


def test_the_network_trains_on_any_recordings(tmp_path):
    data = "data=synthetic", "data.subjects_per_class=4", "data.fs=512", "data.window_s=1", "data.batch_size=4"
    short, longer = (train(tmp_path / str(n), "experiment=codec", *data, f"trainer.max_epochs={n}") for n in (1, 15))
    assert longer["bits"] < short["bits"]


@given(st.integers(1, 900), st.integers(0, 6), st.sampled_from([0.05, 3, 1e9]), st.integers(0, 99))
def test_any_series_and_any_noise_come_back(n, levels, size, seed):
    rng = np.random.default_rng(seed)
    series = np.round(rng.laplace(0, size, (3, sum(dwt.band_lengths(n, levels))))).astype(np.int64)
    cells, writer = rng.integers(0, 3, series.shape[1]), Stream(Encoder(), 360)
    for values in series:
        writer.series(neighbourhood.Role.CURVE, n, levels, None, values)
    code_noise(writer.channel, cells, series[0])
    reader = Stream(Decoder(writer.channel.finish()), 360)
    np.testing.assert_array_equal(
        [reader.series(neighbourhood.Role.CURVE, n, levels, None, None) for _ in series], series
    )
    np.testing.assert_array_equal(code_noise(reader.channel, cells, None), series[0])


def test_chapman_is_a_sixth_smaller_than_in_version_1(physionet, tmp_path):
    paths = sorted(physionet.glob("ecg-arrhythmia/**/*.hea"))[:3]
    sizes = [ecgdl.compress(path, tmp_path / "x.ecgz", prdn=5).n_bytes for path in paths]
    assert sum(sizes) < 0.84 * (4995 + 4690 + 2082)
