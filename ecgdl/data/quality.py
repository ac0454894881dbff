"""Tells windows that hold no usable ECG."""

import numpy as np

FLAT_RANGE_MV = 0.005
FLAT_RUN_S = 1.0
MOSTLY = 0.5
CLIPPED_SHARE = 0.05


def _clipped(values: np.ndarray) -> bool:
    """Whether values pile up at an amplifier's limit. A signal thins out towards its natural extremes."""
    if values[-1] == 0:  # many sets pad their examples with zeros
        values = np.trim_zeros(values)
    low = values.min()
    high = values.max()
    piled = 0
    for rail in low, high:
        at_rail = int((values == rail).sum())
        near_rail = int((np.abs(values - rail) < 0.05 * (high - low)).sum()) - at_rail
        if at_rail > max(2 * near_rail, 2):
            piled += at_rail
    return piled > CLIPPED_SHARE * len(values)


def lead_fault(lead: np.ndarray, fs: float) -> str:
    """A lead's fault: 'missing', 'flat', 'clipped' or ''. Give it the source's samples: resampling blurs all three."""
    values = lead[np.isfinite(lead)]
    if len(values) <= (1 - MOSTLY) * len(lead):
        return "missing"
    runs = np.diff(np.flatnonzero(np.diff(values, prepend=np.inf, append=np.inf)))
    dead = runs[runs >= FLAT_RUN_S * fs].sum() + len(lead) - len(values)
    if np.ptp(values) < FLAT_RANGE_MV or dead > MOSTLY * len(lead):
        return "flat"
    return "clipped" if _clipped(values) else ""


def window_fault(window: np.ndarray, fs: float, one_suffices: bool = False) -> str:
    """The commonest fault, if at least half of the leads have one; with `one_suffices`, only if all have."""
    faults = [fault for lead in window if (fault := lead_fault(lead, fs))]
    if one_suffices:
        telling = [fault for fault in faults if fault != "flat"]  # as absent leads are
        return "" if len(faults) < len(window) else min(telling, default="flat")
    return max(sorted(faults), key=faults.count) if 2 * len(faults) >= len(window) else ""
