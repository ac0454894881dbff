"""What the codec's network learns from: short records of twelve leads, and long ones of one."""

from dataclasses import replace

import numpy as np

from ecgdl.data.database import Database, each_lead
from ecgdl.data.databases import ludb, ptbxl, svdb


def database(root: str | None = None, resting: int = 200, seed: int = 0) -> Database:
    """LUDB, each lead of svdb, and some records of PTB-XL, without their labels.

    Args:
        root: `data_root`.
        resting: The records of PTB-XL, which come from its folds 1 to 8.
        seed: Decides which they are.
    """
    training = [segment for segment in ptbxl.database(root).segments if segment.part == "train"]
    drawn = np.random.default_rng(seed).permutation(len(training))[:resting]
    by_database = {
        "ptb-xl": [training[i] for i in drawn],
        "ludb": ludb.diagnoses(root).segments,
        "svdb": [lead for segment in svdb.beats(root).segments for lead in each_lead(segment)],
    }
    segments = []
    for name, records in by_database.items():
        for record in records:
            segments.append(replace(record, subject=f"{name}/{record.subject}", label="ECG", beats=(), part=""))
    return Database("codec records", ["ECG"], segments)
