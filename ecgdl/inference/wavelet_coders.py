"""Connects the wavelet network, fitted from scratch or started by a trained encoder, to the codec."""

from pathlib import Path

import numpy as np
import torch

from ecgdl.codec.format.wavelet_network import WaveletCoder
from ecgdl.errors import require
from ecgdl.inference import saved
from ecgdl.inference.devices import choose_device
from ecgdl.inference.trust import Trusted
from ecgdl.models.wavelet_encoder import WaveletEncoder
from ecgdl.models.wavelet_network import fit_beats, initial_parameters
from ecgdl.specs import build


def paper_coder(
    neurons: int = 4,
    bits: tuple[int, int, int] = (8, 4, 10),
    optimizer: str = "cg",
    steps: int = 100,
    restarts: int = 0,
    wide: bool = False,
    device: str | None = None,
) -> WaveletCoder:
    """The defaults are the paper's: 88 bits a beat."""
    start, where = initial_parameters(neurons), choose_device(device or "auto")

    def fit(beats: np.ndarray) -> np.ndarray:
        on_device = torch.from_numpy(beats).float().to(where)
        return fit_beats(on_device, start, steps, optimizer, restarts, wide).cpu().numpy()

    return WaveletCoder(fit, bits, wide)


def trained_coder(encoder: WaveletEncoder | str | Path) -> WaveletCoder:
    """From an encoder, or from the folder of a run of `experiment=wavelet_compressor`."""
    if not isinstance(encoder, WaveletEncoder):
        run = Path(encoder)
        encoder = build(saved.read_blueprint(run, "compressor").model, Trusted())
        require(isinstance(encoder, WaveletEncoder), f"{run} holds no wavelet encoder")
        saved.load_weights(encoder, run / "model.safetensors")
    model = encoder.eval()
    return WaveletCoder(
        lambda beats: model.encode(torch.from_numpy(beats).to(model.start)).cpu().numpy(), model.bits, model.wide
    )
