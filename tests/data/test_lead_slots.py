import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgdl import EcgdlError, Record
from ecgdl.data import Database, Segment, Windowing
from ecgdl.data.lead_slots import fill_slots
from ecgdl.data.prepare import prepare
from ecgdl.inference.recording import cut_recording
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.reader import open_recording
from tests.helpers import drawn_ecg, hearts, write_wfdb

SLOTS = list(TWELVE_LEADS)


def slotted(names, wanted="all"):
    """What each slot holds, where channel k of the file is k + 1 throughout; and the slots that were guessed."""
    signal = np.arange(1.0, len(names) + 1)[:, None].repeat(10, 1)
    found = fill_slots(Record(signal, 100, names).stream(), SLOTS, wanted)
    values = found.stream.read(2, 5)[:, 0]
    held = {slot: int(value) for slot, value in zip(SLOTS, values, strict=True) if value}
    return held, found.filled if found.is_guess else []


@given(st.lists(st.sampled_from(SLOTS), min_size=1, unique=True).filter(lambda names: not {"I", "II"} <= set(names)))
def test_any_leads_in_any_order_and_case_reach_their_own_slots(names):
    held, guessed = slotted([name.upper() for name in names])
    assert held == {name: k + 1 for k, name in enumerate(names)}
    assert guessed == []


@pytest.mark.parametrize(
    ("names", "wanted", "slots", "guessed"),
    [
        (["MLII", "V5", "vx"], "all", {"II": 1, "V5": 2}, []),
        (["DII", "D3", "aVR", "C6"], "all", {"II": 1, "III": 2, "aVR": 3, "V6": 4}, []),
        (["V5", "I"], "first", {"V5": 1}, []),
        (["II", "I", "V1"], ["I"], {"I": 2}, []),
        (["ECG1", "ECG2"], "all", {"I": 1}, ["I"]),
        (["ECG1", "ECG2"], ["ECG2"], {"I": 2}, ["I"]),
        (["ECG"], ["II"], {"II": 1}, ["II"]),
        (["CM5"], ["CM5"], {"I": 1}, ["I"]),
        ([f"lead{k + 1}" for k in range(12)], "all", {name: k + 1 for k, name in enumerate(SLOTS)}, SLOTS),
    ],
)
def test_names_decide_and_a_guess_is_told(names, wanted, slots, guessed):
    held, told = slotted(names, wanted)
    assert held == slots
    assert told == guessed


@pytest.mark.parametrize(
    ("names", "wanted", "message"),
    [
        (["vx", "vy"], "all", "none of vx, vy"),
        (["I", "vx"], ["I", "vx"], "no place for all"),
        (["ECG1", "ECG2"], ["ECG2", "ECG1"], "no place for all"),
        (["I"], ["V1"], "no lead V1"),
    ],
)
def test_leads_that_the_model_lacks_are_refused(names, wanted, message):
    with pytest.raises(EcgdlError, match=message):
        slotted(names, wanted)


def test_files_with_different_leads_train_together_and_one_good_lead_suffices(tmp_path):
    heart = hearts([1], 512, 2)[0]
    files = {"both": (heart, ["V1", "I"]), "one": (heart * [[0], [1.5]], ["I", "II"]), "dead": (0 * heart, ["I", "II"])}
    segments = [
        Segment(n, n, "a", write_wfdb(tmp_path, n, x, 128, leads, gain=1000)) for n, (x, leads) in files.items()
    ]
    examples = prepare(Database("mixed", ["a"], segments), Windowing(128, 4, lead_slots=["I", "II", "V1"]))
    assert examples.table["lead"].tolist() == ["I+V1", "I+II"]
    expected = [[heart[1], 0 * heart[0], heart[0]], [0 * heart[0], 1.5 * heart[1], 0 * heart[0]]]
    np.testing.assert_allclose(examples.signal, expected, atol=1e-3)
    assert "1 flat" in examples.notes[0]


def test_a_mostly_missing_lead_is_absent_and_a_slot_that_no_file_fills_stays_closed():
    signal = hearts([1], 512, 3)[0]
    signal[1, 128:] = np.nan
    segments = [Segment("s", "r", "a", lambda: Record(signal, 128, ["II", "V1", "vx"]))]
    examples = prepare(Database("gaps", ["a"], segments), Windowing(128, 4, lead_slots=["I", "II", "V1"]))
    assert examples.signal[0].any(1).tolist() == [False, True, False]
    assert "no place for: vx" in examples.notes[0]
    slots = examples.windowing.lead_slots
    closed = examples.windowing.closed_slots
    assert fill_slots(Record(signal, 128, slots).stream(), slots, "all", closed).filled == ["II", "V1"]


def test_absent_limb_leads_follow_from_the_first_two_as_the_recorder_had_them(physionet):
    stream = open_recording(physionet / "ptb-xl/records100/00000/00009_lr.hea")
    found = fill_slots(stream, SLOTS, ["II", "I"])
    np.testing.assert_allclose(found.stream.read(0, 1000)[:6], stream.read(0, 1000)[:6], atol=0.005)
    assert found.leads == ["I", "II"]
    assert found.filled == SLOTS[:6]


def test_beats_are_sought_in_a_slot_that_is_filled():
    record = Record(drawn_ecg(np.arange(0.6, 9.5), 100, 10), 100, ["II"])
    windowing = Windowing(100, 10, intervals=4, leads="all", lead_slots=["I", "II"])
    predicted = cut_recording(record.stream(), windowing, n_leads=2)
    assert len(predicted.beats_s) == 9
    trained = prepare(Database("one", ["a"], [Segment("s", "r", "a", lambda: record)]), windowing, screen=False)
    np.testing.assert_allclose(trained.side, predicted.places.side, atol=1e-6)
