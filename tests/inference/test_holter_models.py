"""The shipped qrs, quality, af, beats and waves, as a user meets them."""

import io

import numpy as np
import pandas as pd
import pytest
import wfdb

import ecgdl
from benchmarks.holter import Lead, with_noise
from ecgdl import EcgdlError, Record
from ecgdl.cli.main import main
from ecgdl.evaluation.beat_matching import match
from ecgdl.inference import detect_beats, screen
from ecgdl.inference.shipped import SHIPPED, shipped_models
from ecgdl.records.annotations import read_annotations
from ecgdl.records.beats import r_peaks
from ecgdl.runs.launch import quoted
from tests.helpers import TINY, drawn_ecg, train, write_wfdb

RNG = np.random.default_rng(0)
STEADY = 0.5 + np.cumsum(0.8 + 0.02 * np.sin(np.arange(74)))
FIBRILLATING = 0.3 + np.cumsum(RNG.uniform(0.4, 0.95, 88))
NOISE = RNG.normal(0, 0.2, 15000)


def predicted(capsys, *arguments):
    main(["predict", *map(str, arguments)])
    printed = capsys.readouterr()
    return pd.read_csv(io.StringIO(printed.out)), printed.err


def three_minutes():
    """Sinus rhythm, fibrillation and noise, at 250 Hz."""
    return np.r_[drawn_ecg(STEADY, 250, 60), drawn_ecg(FIBRILLATING, 250, 60, ("QRS", "T")), NOISE]


def test_each_is_small_with_its_assistants_and_has_a_card_with_figures():
    sizes = {name: (SHIPPED / name / "model.safetensors").stat().st_size for name in shipped_models()}
    for name in "af", "beats", "waves":
        assert sizes[name] + sizes["qrs"] + sizes["quality"] < 2_000_000
    for name in sizes:
        card = (SHIPPED / name / "card.md").read_text(encoding="utf-8")
        assert "## Known failures" in card, name
        assert "-->\n<!-- end" not in card, name
        assert "| ---" in card, name


@pytest.mark.parametrize(("fs", "gain"), [(100, 1), (257.5, -1), (1000, 0.2)])
def test_beats_are_found_and_classed_at_any_rate_polarity_and_size(fs, gain):
    beats_s = STEADY[:36].copy()
    beats_s[[10, 25]] -= 0.3
    result = ecgdl.load("beats").predict(gain * drawn_ecg(beats_s, fs, 30, wide=[10]), fs)
    np.testing.assert_allclose(result.time_s, beats_s, atol=0.03)
    assert {k: name for k, name in enumerate(result.window_predicted) if name != "N"} == {10: "V", 25: "S"}


def test_af_gives_its_episode_its_burden_and_what_it_refused(tmp_path, capsys):
    file = write_wfdb(tmp_path, "day", three_minutes(), 250)
    rows, notes = predicted(capsys, "af", file, "--episodes", f"--annotations={tmp_path}")
    assert rows.episode.tolist() == ["AF", "noise"]
    np.testing.assert_allclose(rows[["start_s", "end_s"]], [[60, 120], [120, 180]], atol=10)
    assert "day is unusable for" in notes
    notes = [note for note in wfdb.rdann(str(tmp_path / "day"), "rhythm").aux_note if note]
    assert notes == ["(other", "(AFIB", "(unusable"]
    summary = predicted(capsys, "af", file)[0].iloc[0]
    assert summary.predicted == "AF"
    assert summary.episodes == 1
    assert summary.burden == pytest.approx(0.5, abs=0.1)


def test_af_takes_beat_times_alone_and_is_not_fooled_by_bigeminy(tmp_path, capsys):
    model = ecgdl.load("af")
    bigeminy = np.cumsum(np.tile([0.5, 1.1], 40) + RNG.normal(0, 0.01, 80))
    assert model.predict(None, beats_s=STEADY).predicted == "other"
    assert model.predict(None, beats_s=FIBRILLATING).predicted == "AF"
    assert model.predict(None, beats_s=bigeminy).predicted == "other"
    wfdb.wrann("only", "qrs", np.round(250 * FIBRILLATING).astype(int), ["N"] * 88, fs=250, write_dir=str(tmp_path))
    (tmp_path / "only.hea").write_text("only 1 250 15000\nonly.dat 16 200\n", encoding="utf-8")
    for arguments in [tmp_path / "only.qrs"], [tmp_path / "only.hea", "--beats=qrs"]:
        rows, notes = predicted(capsys, "af", *arguments)
        assert rows.predicted[0] == "AF"
        assert "beats alone" in notes
    with pytest.raises(EcgdlError, match="needs a signal"):
        ecgdl.load("beats").predict(None, beats_s=STEADY)
    for wrong in STEADY[::-1], [1, 2, np.nan]:
        with pytest.raises(EcgdlError, match="rising order"):
            model.predict(None, beats_s=wrong)


def test_beats_writes_annotations_that_wfdb_reads_and_a_page(tmp_path, capsys):
    file = tmp_path / "a <b> c.npy"
    np.save(file, three_minutes())
    out = tmp_path / "out"
    rows, _ = predicted(capsys, "beats", file, "--fs=250", "--windows", f"--annotations={out}", f"--report={out}")
    assert set(rows.predicted) <= set("NSVFQ")
    assert rows.time_s.max() < 126
    marks = wfdb.rdann(str(out / file.stem), "beats")
    is_beat = np.array(marks.symbol) != "~"
    assert marks.fs == 250
    assert np.array(marks.symbol)[is_beat].tolist() == rows.predicted.tolist()
    np.testing.assert_allclose(marks.sample[is_beat] / 250, rows.time_s, atol=0.003)
    page = (out / f"{file.stem}.html").read_text(encoding="utf-8")
    assert '<img alt="heart_rate"' in page
    assert "N, of median confidence" in page
    assert "<b>" not in page
    assert f"<td>beats</td><td>{len(rows)}</td>" in page


@pytest.mark.parametrize("name", ["af", "beats", "waves", "twelve_lead"])
def test_what_is_no_ecg_is_unusable(name, tmp_path, capsys):
    t = np.arange(5000) / 250
    pulse = np.sin(2 * np.pi * 1.2 * t) + 0.4 * np.sin(2 * np.pi * 2.4 * t - 0.6)
    signals = {"noise": NOISE[:5000], "breath": np.sin(1.6 * t), "pulse": pulse, "flat": 0 * t}
    files = [write_wfdb(tmp_path, kind, signal, 250, ["II"]) for kind, signal in signals.items()]
    assert predicted(capsys, name, *files)[0].predicted.tolist() == ["unusable"] * 4
    predicted(capsys, name, files[0], f"--plot={tmp_path}", f"--report={tmp_path}", f"--annotations={tmp_path}")
    assert "0:00:20 (100.0%)" in (tmp_path / "noise.html").read_text(encoding="utf-8")


def test_any_run_can_ask_for_the_screen_and_a_shipped_model_can_do_without(tmp_path, capsys):
    train(tmp_path / "run", *TINY, "data.leads=first")
    capsys.readouterr()
    file = write_wfdb(tmp_path, "noise", NOISE, 250)
    answers = [
        predicted(capsys, *line, file)[0].predicted[0]
        for line in ([tmp_path / "run"], [tmp_path / "run", "--quality"], ["twelve_lead", "--no-quality"])
    ]
    assert [answer == "unusable" for answer in answers] == [False, True, False]


def test_one_readable_lead_is_enough():
    stream = Record([NOISE, drawn_ecg(STEADY, 250, 60)], 250).stream()
    assert screen(stream, [0]).refused == [(0, 60, "noise")]
    assert screen(stream, [0, 1]).refused == []


def test_a_lead_of_noise_does_not_spoil_the_joint_waves():
    model = ecgdl.load("waves")
    lead = drawn_ecg(STEADY, 250, 20)
    alone = model.predict(Record(lead, 250))
    joint = model.predict(Record([NOISE[:5000], lead, NOISE[5000:10000]], 250))
    np.testing.assert_allclose(joint.start_s, alone.start_s, atol=0.005)
    assert model.predict(0 * lead, 250, quality=False).predicted == "unusable"
    with pytest.raises(EcgdlError, match="one lead at a time"):
        model.embed(Record([lead, lead], 250))


@pytest.mark.parametrize(
    ("junk", "reason", "length_s"), [(np.nan, "missing", 2), (np.nan, "missing", 25), (1.5, "flat", 4)]
)
def test_a_gap_is_refused_to_the_second_and_makes_no_ectopy(junk, reason, length_s):
    signal = drawn_ecg(STEADY, 250, 60)
    signal[20 * 250 : (20 + length_s) * 250] = junk
    result = ecgdl.load("beats").predict(signal, 250)
    assert result.refused == [(20, 20 + length_s, reason)]
    assert result.predicted == "N"
    assert set(result.window_predicted) == {"N"}
    assert ecgdl.load("waves").predict(signal, 250).measurements["heart_rate_bpm"] == pytest.approx(75, abs=1)


def test_a_long_stretch_without_beat_times_is_missing():
    ((start_s, end_s, reason),) = ecgdl.load("af").predict(None, beats_s=np.r_[STEADY, 300 + STEADY]).refused
    assert start_s == pytest.approx(STEADY[-1], abs=2)
    assert end_s == pytest.approx(301, abs=2)
    assert reason == "missing"


def test_waves_measures_what_was_drawn_and_no_pr_in_fibrillation(tmp_path, capsys):
    sinus = write_wfdb(tmp_path, "sinus", [gain * drawn_ecg(STEADY, 360, 20) for gain in (1, -0.5, 0)], 360)
    irregular = write_wfdb(tmp_path, "af", drawn_ecg(FIBRILLATING, 500, 10, ("QRS", "T")), 500)
    first, second = predicted(capsys, "waves", sinus, irregular)[0].itertuples()
    assert first.heart_rate_bpm == pytest.approx(75, abs=0.5)
    assert first.pr_ms == pytest.approx(180, abs=30)
    assert first.qrs_ms == pytest.approx(85, abs=30)
    assert first.qt_ms == pytest.approx(400, abs=30)
    assert np.isnan(second.pr_ms)
    assert second.n_P == 0
    assert second.qt_ms > 300


def test_evaluate_scores_episodes_from_beat_times_that_are_downloaded_without_signals(server, tmp_path):
    folder = server.root / "afdb/1.0.0"
    folder.mkdir(parents=True)
    for name in "abc":
        (folder / f"{name}.hea").write_text(f"{name} 1 250 45000\n{name}.dat 212 200\n", encoding="utf-8")
        samples = np.round(250 * np.r_[STEADY, 60 + FIBRILLATING, 120 + STEADY]).astype(int)
        wfdb.wrann(name, "qrs", samples, ["N"] * len(samples), write_dir=str(folder))
        wfdb.wrann(
            name, "atr", np.array([1, 15000, 30000]), ["+"] * 3, aux_note=["(N", "(AFIB", "(N"], write_dir=str(folder)
        )
    (folder / "RECORDS").write_text("a\nb\nc\n", encoding="utf-8")
    (tmp_path / "root").mkdir()
    data = "data=afdb_beat_times", f"data_root={quoted(tmp_path / 'root')}", "report.figures=false"
    metrics = ecgdl.evaluate("af", *data, folder=tmp_path / "scores").metrics
    assert metrics["episode_sensitivity"] == 1
    assert metrics["episode_precision"] == 1
    assert min(metrics["duration_sensitivity"], metrics["duration_specificity"]) > 0.8
    assert not [path for path, _ in server.requests if path.endswith(".dat")]


def test_the_detector_holds_in_electrode_motion_where_r_peaks_does_not(physionet):
    signal = ecgdl.read(physionet / "mitdb/213").signal[0]
    marks = read_annotations(physionet / "mitdb/213.atr")
    noise = wfdb.rdrecord(str(physionet / "nstdb/em")).p_signal[:, 1]
    noisy = with_noise(Lead("213", signal, 360, marks), noise, 0).signal
    true = marks.beat_s[marks.beat_s < 300]
    found = detect_beats(Record(noisy, 360).stream()), r_peaks(noisy, 360) / 360
    ours, classic = (2 * (match(true, times) >= 0).sum() / (len(true) + len(times)) for times in found)
    assert 1 - ours < 0.5 * (1 - classic)


def test_ventricular_fibrillation_of_an_unseen_patient_is_told_of(physionet, capsys):
    rhythms = read_annotations(physionet / "vfdb/426.atr", duration_s=2100).rhythms
    _, start_s, end_s = max((r for r in rhythms if r[0] == "VF"), key=lambda r: r[2] - r[1])
    for name in "af", "beats":
        rows, notes = predicted(capsys, name, physionet / "vfdb/426", f"--start={start_s}", f"--end={end_s}")
        assert rows.predicted[0] == "VF"
        assert "ventricular" in notes


def test_real_pressure_and_pulse_waves_are_refused_beside_their_ecg(reference):
    record = wfdb.rdrecord(str(reference / "formats/041s01"))
    stream = Record(record.p_signal.T, record.fs).stream()
    refused = [name for channel, name in enumerate(record.sig_name) if screen(stream, [channel]).refused]
    assert refused == ["I", "ABP", "PAP", "PLETH", "RESP"]  # lead I has more artefacts than beats


def test_the_card_of_waves_is_of_these_weights(physionet, tmp_path):
    data = (
        "data=ludb",
        "data.marked_leads=[II]",
        f"data_root={quoted(physionet)}",
        "report.figures=false",
        "report.by=[]",
    )
    f1 = ecgdl.evaluate("waves", *data, part="test", folder=tmp_path).metrics["macro_f1"]
    assert f1 > 0.96
    assert f"| mean |  | {f1:.3f} (" in (SHIPPED / "waves/card.md").read_text(encoding="utf-8")
