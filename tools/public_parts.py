"""Lists the large parts of public databases that shipped models share: `python -m tools.public_parts DATA_ROOT`."""

import argparse
from collections.abc import Sequence

import numpy as np

from ecgdl.data.content import content_ids
from ecgdl.data.database import Segment
from ecgdl.data.databases import challenge2017, ptbxl
from ecgdl.files import atomic
from ecgdl.progress import track
from ecgdl.runs.trained_on import PUBLIC_PARTS, ptbxl_number

_LEADS = 2  # of PTB-XL, I and II; all twelve would take 1.4 MB


def list_of(segments: Sequence[Segment]) -> dict[str, np.ndarray]:
    """The arrays that `trained_on.public_part` reads."""
    ids = set()
    for segment in track(segments, "Reading the first samples"):
        ids.update([lead for lead in content_ids(segment.open()) if lead][:_LEADS])
    numbers = [number for segment in segments if (number := ptbxl_number(segment.record)) is not None]
    return {
        "content_ids": np.array([list(bytes.fromhex(text)) for text in sorted(ids)], np.uint8),
        "has_ptbxl_number": np.bincount(np.array(numbers, int)) > 0,
    }


def write_lists(root: str) -> None:
    """`root` must have the whole of both databases."""
    parts = [
        (ptbxl.database(root, labels="statements"), ("train", "val")),
        (challenge2017.database(root), ("train",)),
    ]
    for database, names in parts:
        for name in names:
            arrays = list_of([segment for segment in database.segments if segment.part == name])
            with atomic(PUBLIC_PARTS / f"{database.name}_{name}.npz") as scratch:
                np.savez_compressed(scratch, allow_pickle=False, **arrays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root")
    write_lists(parser.parse_args().root)
