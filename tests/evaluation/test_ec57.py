import numpy as np
import pytest
import wfdb

from ecgdl.data.databases import mitdb
from ecgdl.errors import EcgdlError
from ecgdl.evaluation import ec57
from ecgdl.records.annotations import read_annotations

FS = 360


def annotations_of(folder, symbols):
    """A mark each second, from 1 s on."""
    samples = FS * np.arange(1, len(symbols) + 1)
    wfdb.wrann("record", "atr", samples, list(symbols), fs=FS, write_dir=str(folder))
    return read_annotations(folder / "record.atr", FS, duration_s=100)


def counts_of(annotated_s, detected_s, **settings):
    """Of beats that are all N."""
    symbols = "N" * len(annotated_s)
    predicted = "N" * len(detected_s)
    counts = ec57.beat_counts(np.array(annotated_s), symbols, np.array(detected_s), predicted, FS, **settings)
    return {"matched": counts[0, 0], "missed": counts[0, -1], "false": counts[-1, 0]}


def careless_detector(beats_s):
    """Misses beats, is up to 200 ms off, adds a false beat every 1.7 s, and names the classes in turn."""
    numbers = np.arange(len(beats_s))
    found = np.round(beats_s * FS) + numbers * 37 % 145 - 72
    false = np.arange(100, beats_s[-1] * FS, 611)
    samples = np.union1d(found[numbers % 11 > 0], false)
    return samples / FS, ["NSVFQNN"[number % 7] for number in range(len(samples))]


def test_beat_symbols_have_the_classes_of_bxb(tmp_path):
    annotations = annotations_of(tmp_path, "NLRB" + "AaJSejn" + "VrE" + "F" + "/fQ?" + "!x|~")
    assert "".join(annotations.beat_classes) == "NNNN" + "SSSSSSS" + "VVV" + "F" + "QQQQ"
    assert annotations.beat_symbols == "NLRBAaJSejnVrEF/fQ?"


def test_de_chazal_counts_escape_beats_as_normal(tmp_path):
    annotations = annotations_of(tmp_path, "NejAV").by_convention("de_chazal")
    assert "".join(annotations.beat_classes) == "NNNSV"


def test_an_unknown_convention_is_refused_with_the_choices(tmp_path):
    with pytest.raises(EcgdlError, match="de_chazal"):
        mitdb.beats(tmp_path, convention="aami")


def test_fibrillation_lies_between_brackets_or_lasts_to_the_end(tmp_path):
    assert annotations_of(tmp_path, "N[!!]N[!").fibrillation_s == ((2, 5), (7, 100))


def test_a_detection_matches_within_150_ms():
    assert counts_of([301, 302], [301.15, 302.155]) == {"matched": 1, "missed": 1, "false": 1}


def test_the_first_five_minutes_are_not_scored():
    assert counts_of([10, 299, 301], [20, 299, 301]) == {"matched": 1, "missed": 0, "false": 0}


@pytest.mark.parametrize(("annotated_s", "detected_s", "matched"), [(300.05, 299.95, 2), (299.95, 300.05, 1)])
def test_a_pair_across_the_start_counts_by_its_annotated_beat(annotated_s, detected_s, matched):
    assert counts_of([annotated_s, 301], [detected_s, 301]) == {"matched": matched, "missed": 0, "false": 0}


def test_fibrillation_is_not_scored():
    counts = counts_of([301, 305, 311], [301, 303, 304, 311], fibrillation_s=[(302, 310)])
    assert counts == {"matched": 2, "missed": 0, "false": 0}


def test_nothing_after_the_end_is_scored():
    assert counts_of([301, 400], [301, 500], end_s=350) == {"matched": 1, "missed": 0, "false": 0}


def test_without_detections_every_beat_is_missed():
    assert counts_of([301, 302], []) == {"matched": 0, "missed": 2, "false": 0}


def test_a_class_of_another_name_is_an_unclassified_beat():
    counts = ec57.beat_counts(np.array([301]), "V", np.array([301]), ["odd"], FS)
    assert counts[ec57.CLASSES.index("V"), ec57.CLASSES.index("Q")] == 1


def test_fusion_and_unclassified_beats_are_excused_as_in_bxb():
    times_s = np.arange(301, 309)
    counts = ec57.beat_counts(times_s, "VNFQ" + "SNFQ", times_s, "VVVV" + "SSSS", FS)
    metrics = ec57.score(counts[None])
    assert metrics["ec57_veb_positive_predictivity"] == 1 / 2
    assert metrics["ec57_sveb_positive_predictivity"] == pytest.approx(1 / 3)


def test_only_a_statistic_of_three_subjects_has_an_interval():
    times_s = np.array([301, 302])
    counts = [ec57.beat_counts(times_s, symbols, times_s, symbols, FS) for symbols in ("VS", "VS", "VN")]
    metrics = ec57.score(np.array(counts))
    assert metrics["ec57_veb_sensitivity_low"] == pytest.approx(0.025 ** (1 / 3), abs=0.03)
    assert np.isnan(metrics["ec57_sveb_sensitivity_low"])


def test_mitdb_has_the_escape_beats_in_either_convention(physionet):
    def supraventricular_test_beats(convention):
        segments = mitdb.beats(physionet, convention=convention).segments
        return sum(label == "S" for segment in segments if segment.part == "test" for _, label in segment.beats)

    assert supraventricular_test_beats("de_chazal") == 1837
    assert supraventricular_test_beats("ec57") == 1837 + 213


def test_a_record_with_flutter_gets_the_counts_of_bxb(physionet):
    """The expected counts are those of `bxb -r 207 -a atr TEST -S -`, with the same detections in TEST."""
    (segment,) = [segment for segment in mitdb.beats(physionet).segments if segment.record == "207"]
    annotated_s = np.array([time_s for time_s, _ in segment.beats])
    detected_s, predicted = careless_detector(annotated_s)
    counts = ec57.beat_counts(annotated_s, segment.beat_symbols, detected_s, predicted, FS, segment.fibrillation_s)
    assert counts.tolist() == [
        [435, 156, 143, 137, 148, 357],
        [36, 11, 12, 10, 11, 27],
        [28, 14, 10, 15, 12, 30],
        [0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0],
        [476, 143, 160, 163, 154, 0],
    ]
