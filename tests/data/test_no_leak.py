"""Nothing of the test part reaches the trained model."""

import json
import pickle
from functools import partial

import numpy as np
import pytest

import ecgdl
from ecgdl import Record
from ecgdl.data import Database, Segment, Windowing
from ecgdl.data.prepare import prepare
from ecgdl.data.splits import official
from ecgdl.data.windows import cut, place
from tests.helpers import drawn_ecg

FS = 128
BEATS_S = np.arange(0.6, 3.6, 0.6)
PARTS = ["test"] * 6 + ["train"] * 12  # first, so that they would also shift the rows of the others
NETWORK = ["model=resnet1d_tiny", "transform=waveform"]
BALANCED = ["data.balance=1", "data.balance_subjects=0.5"]


def one_class(rng, is_changed):
    return {"label": "b" if is_changed or rng.random() < 0.4 else "a"}


def several_classes(rng, is_changed):
    return {"label": ("b",) if is_changed else tuple(name for name in "ab" if rng.random() < 0.5)}


def number(rng, is_changed):
    return {"label": (rng.normal(100 if is_changed else 0),)}


def spans(rng, is_changed):
    half_s = 0.25 if is_changed else rng.uniform(0.03, 0.1)
    return {"spans": ((0, 4, "a"), *((time_s - half_s, time_s + half_s, "b") for time_s in BEATS_S))}


def beats(rng, is_changed):
    share_of_b = 1 if is_changed else rng.random()
    return {"beats": tuple((time_s, "b" if rng.random() < share_of_b else "a") for time_s in BEATS_S)}


def database(labels, is_changed, lead_of_changed="II", **kind):
    """With `is_changed`, every test record has another signal, length and label."""
    segments = []
    for k, part in enumerate(PARTS):
        differs = is_changed and part == "test"
        signal = drawn_ecg(BEATS_S, FS, 8 if differs else 4, seed=k + 100 * differs) * (-3 if differs else 1 + k / 20)
        source = partial(Record, signal, FS, [lead_of_changed if differs else "II"])
        fields = {"label": ""} | labels(np.random.default_rng(k), differs)
        segments.append(Segment(subject=f"s{k:02}", record=f"r{k:02}", source=source, part=part, **fields))
    classes = ["target"] if kind.get("numeric") else ["a", "b"]
    return Database("drawn", classes, segments, binding_parts=True, **kind)


CASES = {
    "classification": (partial(database, one_class), [*NETWORK, *BALANCED, "loss=weighted", "calibrate=true"]),
    "multilabel": (partial(database, several_classes, multilabel=True), [*NETWORK, *BALANCED, "loss=weighted"]),
    "regression": (partial(database, number, numeric=True), [*NETWORK, *BALANCED, "task=regression"]),
    "segmentation": (
        partial(database, spans, per_sample=True),
        ["task=segmentation", "model=unet1d", "model.widths=[4,4]", "loss=weighted"],
    ),
    "pretraining": (partial(database, one_class), [*NETWORK, "task=pretraining"]),
    "compression": (
        partial(database, one_class),
        ["experiment=wavelet_compressor", "data.fs=250", "data.window_s=1.024"],
    ),
    "estimator": (partial(database, one_class), ["model=shrinkage", "transform=modwt"]),
    "lead slots": (partial(database, one_class, lead_of_changed="V1"), [*NETWORK, "++data.lead_slots=[II,V1]"]),
    "typical beats": (
        partial(database, beats),
        [*NETWORK, *BALANCED, "data.window_s=1", "++data.before_s=0.5", "data.typical_beat=true", "++data.rr=[pre]"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_other_test_signals_and_labels_give_the_same_model(case, tmp_path):
    make, overrides = CASES[case]
    quick = [f"data.fs={FS}", "data.window_s=4", "data.batch_size=4", "trainer.max_epochs=1", "report.figures=false"]
    for name, is_changed in ("first", False), ("changed", True):
        ecgdl.train(*quick, *overrides, data=make(is_changed), folder=tmp_path / name)

    def saved(name):
        about = json.loads((tmp_path / name / "model.json").read_text(encoding="utf-8"))
        return about, (tmp_path / name / "model.safetensors").read_bytes()

    first_about, first_weights = saved("first")
    changed_about, changed_weights = saved("changed")
    assert changed_about == first_about
    assert changed_weights == first_weights


@pytest.mark.parametrize("labels", [number, beats])
def test_the_test_labels_do_not_choose_the_validation_subjects(labels):
    windowing = Windowing(FS, 1, before_s=0.5)
    chosen = []
    for is_changed in False, True:
        examples = prepare(database(labels, is_changed, numeric=labels is number), windowing, screen=False)
        chosen.append([set(examples.subjects[official(examples, seed)[0].val]) for seed in range(3)])
    assert chosen[0] == chosen[1]


def slotted_examples(leads_by_record):
    rng = np.random.default_rng(0)
    segments = [
        Segment(f"s{k}", f"r{k}", "a", partial(Record, rng.normal(size=(len(leads), 2 * FS)), FS, leads))
        for k, leads in enumerate(leads_by_record)
    ]
    return prepare(Database("slots", ["a"], segments), Windowing(FS, 2, lead_slots=["I", "II", "III"], moments=True))


def test_a_slot_that_only_other_records_fill_is_closed_and_zero():
    examples = slotted_examples([["II"], ["II", "III"]])
    closed = examples.for_training_on(np.array([0]))
    assert closed.windowing.closed_slots == ["I", "III"]
    assert closed.signal[1].any(1).tolist() == [False, True, False]
    assert closed.moments[1].any(1).tolist() == [False, True, False]
    assert examples.signal[1, 2].any()


def test_closed_slots_stay_closed_in_another_process():
    closed = slotted_examples([["II"], ["II", "III"]]).for_training_on(np.array([0]))
    reopened = pickle.loads(pickle.dumps(closed))
    assert reopened.windowing == closed.windowing
    assert not reopened.signal[:, 2].any()


def test_no_lead_is_derived_from_a_closed_slot():
    closed = slotted_examples([["II", "III"], ["I", "II"]]).for_training_on(np.array([0]))
    assert closed.signal[1].any(1).tolist() == [False, True, False]


def test_examples_whose_slots_are_all_trained_on_are_not_copied():
    examples = slotted_examples([["II", "III"], ["II"]])
    assert examples.for_training_on(np.array([0])) is examples


@pytest.mark.parametrize("classes", [["N", "V"], ["V"]])
@pytest.mark.parametrize("max_windows", [None, 2])
def test_the_typical_beat_is_predictions_whatever_is_labelled(classes, max_windows):
    beats_s = np.arange(1.0, 20)
    wide = range(0, len(beats_s), 4)
    record = Record(drawn_ecg(beats_s, FS, 21, wide=wide), FS)
    labelled = tuple((time_s, "V" if k in wide else "N") for k, time_s in enumerate(beats_s))
    segment = Segment("s", "r", "", lambda: record, beats=labelled, max_windows=max_windows)
    windowing = Windowing(FS, 1, before_s=0.5, typical_beat=True, typical_every_s=9, leads="first")
    examples = prepare(Database("beats", classes, [segment]), windowing, screen=False)

    starts = place(record.stream(), windowing, beats_s=beats_s).starts
    predicted = np.concatenate([block.signal for block in cut(record.stream(), [0], windowing, starts)])
    rows = np.searchsorted(starts, examples.table["start_s"] * FS)
    np.testing.assert_array_equal(examples.signal, predicted[rows])
