"""Signals for the files that the readers' tests write."""

import numpy as np

from ecgdl.records.synthetic import dipole_heart

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


def ecg(fs, seconds=8, lead=0, seed=0):
    """One lead in mV, rounded to whole µV."""
    return dipole_heart(seed, round(seconds * fs), fs).signal[lead].round(3)


def eight_leads(fs, seconds=4):
    """I, II and V1 to V6."""
    vector = np.stack([ecg(fs, seconds, lead) for lead in range(3)])
    return (np.random.default_rng(0).uniform(-1, 1, (8, 3)) @ vector).round(3)


def twelve_from(eight):
    """Adds the other limb leads, by the rules of Einthoven and Goldberger."""
    one, two = eight[:2]
    return np.stack([one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, *eight[2:]])


def pulse(fs, seconds=8):
    """A wave like a PPG or an arterial pressure."""
    phase = np.arange(round(seconds * fs)) / fs * 1.1 % 1
    return (np.exp(-(((phase - 0.3) / 0.1) ** 2)) + 0.4 * np.exp(-(((phase - 0.6) / 0.12) ** 2))).round(4)


def brain(fs, seconds=8, seed=0):
    """Noise like an EEG, in mV."""
    n = round(seconds * fs)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=n)) / np.fft.rfftfreq(n, 1 / fs).clip(2)
    wave = np.fft.irfft(spectrum, n)
    return (0.03 * wave / wave.std()).round(4)


def rows(*columns, delimiter=",", end=""):
    return "".join(delimiter.join(map(str, row)) + end + "\n" for row in zip(*columns, strict=True))


def microvolts(signal):
    return np.round(1000 * signal).astype(int)


def written(folder, name, text, encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def assert_reads(record, fs, signal, atol=1e-9):
    np.testing.assert_allclose(record.fs, fs, rtol=1e-9)
    np.testing.assert_allclose(record.signal, np.atleast_2d(signal), atol=atol)
