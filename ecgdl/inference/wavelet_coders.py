"""Connects the wavelet network, fitted from scratch or started by a trained encoder, to the codec."""

from pathlib import Path

import numpy as np
import torch

from ecgdl.codec.search.network_fit import WaveletCoder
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
    """A `network` for `compress` that fits each beat from scratch. The defaults are the paper's: 88 bits a beat.

    Args:
        neurons: How many a beat gets.
        bits: Those of a neuron's shift, scale and weight.
        optimizer: `cg` (conjugate gradients) or `lm` (Levenberg-Marquardt).
        steps: Of the optimizer.
        restarts: Rounds in which each neuron may move elsewhere.
        wide: Scales reach 48 ticks, not 16.
        device: Where to fit; by default a CUDA card if one works.
    """
    start = initial_parameters(neurons)
    chosen_device = choose_device(device or "auto")

    def fit(beats: np.ndarray) -> np.ndarray:
        on_device = torch.from_numpy(beats).float().to(chosen_device)
        parameters = fit_beats(on_device, start, steps=steps, optimizer=optimizer, restarts=restarts, wide=wide)
        return parameters.cpu().numpy()

    return WaveletCoder(fit, bits, wide)


def trained_coder(encoder: WaveletEncoder | str | Path) -> WaveletCoder:
    """A `network` for `compress` that starts each beat's fit from a trained encoder.

    Args:
        encoder: The model, or the folder of a run of `experiment=wavelet_compressor`.
    """
    if not isinstance(encoder, WaveletEncoder):
        run = Path(encoder)
        encoder = build(saved.read_blueprint(run, "compressor").model, Trusted())
        require(isinstance(encoder, WaveletEncoder), f"{run} holds no wavelet encoder")
        saved.load_weights(encoder, run / "model.safetensors")
    model = encoder.eval()

    def fit(beats: np.ndarray) -> np.ndarray:
        on_device = torch.from_numpy(beats).to(model.start)
        return model.encode(on_device).cpu().numpy()

    return WaveletCoder(fit, model.bits, model.wide)
