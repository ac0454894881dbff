"""The MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark): baseline wander, electrode motion, muscle noise."""

import numpy as np
import torch

from ecgdl.records.physionet import PhysioNet
from ecgdl.records.physionet_layout import database_folder, root_folder
from ecgdl.records.reader import open_recording
from ecgdl.records.resample import bridge, read_resampled, resampled_length

_TRACKS = "bw", "em", "ma"
_USED_S = 300.0


def recorded_noise(root: str | None, fs: float, for_training: bool) -> torch.Tensor:
    """The three kinds of noise at `fs`: `[3, samples]`.

    Training and testing get different channels, so no model is tested on noise that it was trained on.
    """
    source = PhysioNet(root, "nstdb")
    channel = 0 if for_training else 1
    tracks = []
    for name in _TRACKS:
        path, _ = source.record(name, end_s=_USED_S)
        stream = open_recording(path, allow_short=True, leads=["noise1", "noise2"])
        stop = min(resampled_length(stream, fs), round(_USED_S * fs))
        (track,) = bridge(read_resampled(stream, [channel], fs, 0, stop))
        tracks.append(track)
    shortest = min(map(len, tracks))
    return torch.from_numpy(np.stack([track[:shortest] for track in tracks])).float()


def has_noise(root: str | None) -> bool:
    """Whether the noise can be had without a download."""
    folder = database_folder(root_folder(root), "nstdb", "1.0.0")
    return all((folder / f"{name}.dat").is_file() for name in _TRACKS)
