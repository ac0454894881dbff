"""Drawn resting ECGs whose waves are known."""

import numpy as np

import ecgdl
from ecgdl.records.drawn_heart import SINUS, draw_dipole, leads_of
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.records.record import Record

FS = 500
TIME_S = np.arange(10 * FS) / FS


def steady_beats(rate_bpm):
    return np.arange(-0.35, 10.5, 60 / rate_bpm)


def dipole(beats_s, kinds=SINUS):
    kinds = [kinds] * len(beats_s) if isinstance(kinds, str) else kinds
    return draw_dipole(np.asarray(beats_s), kinds, len(TIME_S), FS)


def record(heart, leads=TWELVE_LEADS):
    noise = np.random.default_rng(0).normal(0, 0.004, heart.shape)
    return Record(leads_of(heart + noise, leads), FS, leads=list(leads))


def bells(times_s, width_s):
    return np.exp(-0.5 * ((TIME_S[:, None] - times_s) / width_s) ** 2).sum(1)


def codes(recording):
    return [finding.code for finding in ecgdl.analyze(recording).findings]
