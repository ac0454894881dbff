"""What the codec's network learns from: short records of twelve leads, and long ones of one."""

from dataclasses import replace

import numpy as np

from ecgdl.data.database import Database, each_lead
from ecgdl.data.databases import ludb, ptbxl, svdb


def database(root: str | None = None, resting: int = 200, seed: int = 0) -> Database:
    """LUDB, each lead of svdb, and `resting` records of PTB-XL's folds 1 to 8."""
    source = [segment for segment in ptbxl.database(root).segments if segment.part == "train"]
    parts = {
        "ptb-xl": [source[i] for i in np.random.default_rng(seed).permutation(len(source))[:resting]],
        "ludb": ludb.diagnoses(root).segments,
        "svdb": [lead for segment in svdb.beats(root).segments for lead in each_lead(segment)],
    }
    segments = [
        replace(segment, subject=f"{name}/{segment.subject}", label="ECG", beats=(), part="")
        for name, own in parts.items()
        for segment in own
    ]
    return Database("codec records", ["ECG"], segments)
