"""The table of leads that were recorded in turn: the answers for them, beside those for the same ECG in full."""

import numpy as np
import pandas as pd

import ecgdl
from benchmarks.pages import publish
from benchmarks.runs import Runs
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.record import Record

_RECORDS = 100
_SUPERCLASSES = 5
_MEASUREMENTS = ("heart_rate_bpm", "pr_ms", "qrs_ms", "qt_ms")


def _in_turn(record: Record, has_strip: bool) -> Record:
    """Four groups of three leads, a quarter of the time each; and perhaps all of lead II."""
    signal = np.full_like(record.signal, np.nan)
    quarter = signal.shape[1] // 4
    for group in range(4):
        cell = np.s_[3 * group : 3 * group + 3, group * quarter : (group + 1) * quarter]
        signal[cell] = record.signal[cell]
    if has_strip:
        signal[1] = record.signal[1]
    return Record(signal, record.fs, leads=record.leads)


def _answers(records: list[Record]) -> tuple[np.ndarray, np.ndarray]:
    """Each record's probabilities by `twelve_lead`, and its measurements by `waves`."""
    twelve_lead = ecgdl.load("twelve_lead")
    waves = ecgdl.load("waves")
    probabilities = [twelve_lead.predict(record).mean_outputs for record in records]
    measured = [waves.predict(record).measurements for record in records]
    return np.array(probabilities), np.array([[values[name] for name in _MEASUREMENTS] for values in measured])


def in_turn(_: Runs) -> None:
    """How well the shipped models' answers agree, on records drawn from PTB-XL's fold 9."""
    source = PhysioNet(None, "ptb-xl")
    table = pd.read_csv(source.file("ptbxl_database.csv"))
    names = table[table["strat_fold"] == 9].sample(_RECORDS, random_state=0)["filename_lr"]
    records = [ecgdl.read(source.record(name)[0]) for name in names]
    full_probabilities, full_measurements = _answers(records)
    rows = []
    for title, has_strip in ("4 × 2.5 s, and 10 s of II", True), ("4 × 2.5 s", False):
        probabilities, measurements = _answers([_in_turn(record, has_strip) for record in records])
        said = probabilities >= 0.5
        said_in_full = full_probabilities >= 0.5
        rows.append(
            [
                title,
                f"{np.abs(probabilities - full_probabilities)[:, :_SUPERCLASSES].mean():.3f}",
                f"{100 * (said == said_in_full)[:, :_SUPERCLASSES].all(1).mean():.0f}",
                f"{2 * (said & said_in_full).sum() / (said.sum() + said_in_full.sum()):.2f}",
                *(f"{error:.1f}" for error in np.nanmean(np.abs(measurements - full_measurements), 0)),
                int((np.isnan(measurements) != np.isnan(full_measurements)).any(1).sum()),
            ]
        )
    header = ["leads", "superclasses: probability", "all five the same (%)", "all codes: F1"]
    header += ["rate (/min)", "PR (ms)", "QRS (ms)", "QT (ms)", "records with a value in only one"]
    publish("in turn", header, rows)
