"""Why a model answered as it did, and where it fails."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor, nn
from torch.nn import functional

from ecgdl.errors import require
from ecgdl.inference.outputs import Prediction
from ecgdl.inference.predictor import Predictor
from ecgdl.inference.windowed import WindowedRecord
from ecgdl.models.base import run_model
from ecgdl.models.ensemble import members_of
from ecgdl.report.ecg_paper import SHOWN_S
from ecgdl.report.page import Section, percent
from ecgdl.report.window_figure import windows, windows_on_paper
from ecgdl.transforms.base import Batch

if TYPE_CHECKING:
    from ecgdl.data.examples import Examples
    from ecgdl.evaluation.predictions import PredictionTable

SHOWN = 4
_MOST_CLASSES = 6
_SALIENCY_COLUMNS = 64
_FEWEST_ON_PAPER = 4  # leads


@dataclass(frozen=True)
class Explanation:
    """Per window: the evidence for a class, `[height, width]` from 0 to 1, and the first lead's image, if any."""

    maps: np.ndarray
    images: np.ndarray | None


def _evidence(
    network: nn.Module, inputs: Tensor, side: Tensor | None, classes: Tensor, contrast: bool
) -> tuple[Tensor, bool]:
    """Gives the evidence with its sign, `[windows, height, width]`, and whether it is at the input.

    `contrast` sets a class against all.
    """
    layers: list[Tensor] = []

    def keep(_: nn.Module, __: object, output: Tensor) -> Tensor:
        layers.append(output)
        return output.clone()  # the next layer may work in place

    convolutions = [layer for layer in network.modules() if isinstance(layer, nn.Conv1d | nn.Conv2d)]
    hooks = [layer.register_forward_hook(keep) for layer in convolutions]
    try:
        with torch.enable_grad(), torch.backends.cudnn.flags(enabled=False):  # its RNNs have no gradient in eval mode
            start = inputs.clone().requires_grad_()
            logits = run_model(network, start.clone(), side)
            if contrast:
                logits = logits - logits.mean(1, keepdim=True)
            usable = (output for output in layers[::-1] if output.shape[-1] > 2 and len(output) == len(inputs))
            layer = next(usable, start)
            (gradient,) = torch.autograd.grad(logits.gather(1, classes[:, None].to(logits.device)).sum(), layer)
    finally:
        for hook in hooks:
            hook.remove()
    evidence = (gradient * layer.detach()).nan_to_num().sum(1).cpu()
    return evidence.reshape(len(inputs), -1, layer.shape[-1]), layer is start


def explain(predictor: Predictor, batch: Batch, classes: Tensor) -> Explanation:
    """Grad-CAM at the last convolution, with the gradient kept per position (Draelos and Carin's HiResCAM).

    A network without convolutions gets the same at its input, and an ensemble the sum over its members.
    """
    with torch.no_grad():
        inputs, side = predictor.eval().inputs_of(batch)
    output = predictor.output
    found = [_evidence(member, inputs, side, classes, output.classes_compete) for member in members_of(predictor.model)]
    evidence = torch.stack([of_member for of_member, _ in found]).sum(0)
    is_at_input = found[0][1]
    maps = evidence.relu() if output.gives_probabilities else evidence.abs()
    if is_at_input:  # single samples are too fine to see
        height, width = (min(size, _SALIENCY_COLUMNS) for size in maps.shape[1:])
        maps = functional.adaptive_avg_pool2d(maps, (height, width))
    maps = maps / maps.amax((1, 2), keepdim=True).clamp_min(1e-12)
    if predictor.transform.gives != "image":
        has_bands = predictor.transform.frequencies() is not None
        bands = inputs[:, None, : predictor.transform.channels(1)].cpu().numpy() if has_bands else None
        return Explanation(maps.numpy(), bands)
    is_colour = predictor.transform.channels(1) == 3 and inputs.min() >= 0 and inputs.max() <= 1
    return Explanation(maps.numpy(), inputs[:, : 3 if is_colour else 1].cpu().numpy())


def can_explain(predictor: Predictor) -> bool:
    return predictor.is_network and predictor.transform.gives in ("signal", "image")


def _leads_on_paper(predictor: Predictor) -> list[str]:
    """The names of a window's leads, if it is like a resting ECG and has no scalogram to be shown with; else none."""
    windowing = predictor.windowing
    leads = windowing.lead_slots or windowing.leads
    has_many = isinstance(leads, list) and len(leads) == predictor.n_leads >= _FEWEST_ON_PAPER
    fits = SHOWN_S / 2 <= windowing.window_s <= SHOWN_S and not windowing.typical_beat
    has_image = predictor.transform.gives == "image" or predictor.transform.frequencies() is not None
    return list(leads) if has_many and fits and not (has_image and can_explain(predictor)) else []


def explained_figure(predictor: Predictor, batch: Batch, classes: Tensor, titles: list[str]) -> Figure:
    """Draws the windows' traces, with the evidence for `classes` over them if the model can give it."""
    fs = predictor.windowing.fs
    found = explain(predictor, batch, classes) if can_explain(predictor) else None
    if leads := _leads_on_paper(predictor):
        return windows_on_paper(batch["signal"].numpy(), fs, leads, titles, found.maps if found else None)
    first_present = batch["signal"].nan_to_num().any(2).int().argmax(1)
    signals = batch["signal"][torch.arange(len(titles)), first_present].numpy()
    if found is None:
        return windows(signals, fs, titles)
    edges = predictor.transform.frequencies()
    edges_hz = None if edges is None else (float(edges[0]) * fs, float(edges[1]) * fs)
    return windows(signals, fs, titles, found.images, found.maps, edges_hz)


def explain_recording(predictor: Predictor, record: WindowedRecord, result: Prediction) -> Figure:
    """Draws the windows that most support the recording's likeliest class."""
    require(np.isfinite(result.mean_outputs).all(), "no usable window to explain")
    c = int(result.mean_outputs[: len(predictor.classes)].argmax())
    outputs = result.window_probabilities[:, c]
    chosen = np.sort(np.argsort(-outputs)[: min(SHOWN, result.usable.sum())])
    form = ".0%" if result.are_probabilities else ".4g"
    titles = [f"{result.start_s[i]:.1f} s: {result.classes[c]} {outputs[i]:{form}}" for i in chosen]
    return explained_figure(predictor, record.batch(chosen), torch.full((len(chosen),), c), titles)


def class_examples(predictor: Predictor, examples: "Examples", train: np.ndarray) -> list[Section]:
    membership = examples.membership[train]
    shown = np.flatnonzero(membership.any(0))[:_MOST_CLASSES]
    if not len(shown):
        return []
    rows = np.array([train[membership[:, c]][membership[:, c].sum() // 2] for c in shown])
    titles = [f"{examples.classes[c]}: {examples.table['record'][row]}" for c, row in zip(shown, rows, strict=True)]
    figure = explained_figure(predictor, examples.batch(rows), torch.from_numpy(shown), titles)
    is_on_paper = bool(_leads_on_paper(predictor))
    text = "One training example of each class" + ("." if is_on_paper else ", first lead.")
    if can_explain(predictor):
        marks = "Orange shading marks" if is_on_paper else "Orange shading and white outlines mark"
        text += f" {marks} the model's evidence for that class (Grad-CAM)."
    return [Section("Examples", text, figures={"samples": figure})]


def worst_errors(
    predictor: Predictor, examples: "Examples", tested: "PredictionTable", columns: list[list[int]] | None = None
) -> list[Section]:
    """Shows the surest mistakes, one a record. Those that are drawn are from the first fold, whose model this is.

    `columns` has the model's outputs for each tested class, if they differ. The evidence is for the first of them.
    """
    scored = np.where(tested.known, tested.probabilities, 0)
    table = tested.table.assign(
        loss=tested.losses,
        true=tested.names(tested.true),
        predicted=tested.names(tested.predicted & tested.known),
        sure=scored.max(1),
    )
    wrong = table[table["true"] != table["predicted"]].sort_values("loss", ascending=False).drop_duplicates("record")
    if wrong.empty:
        return []
    rows = [["record", "start (s)", "label", "predicted", "probability (%)"]]
    rows += [[r.record, f"{r.start_s:.1f}", r.true, r.predicted, percent(r.sure)] for r in wrong.head(10).itertuples()]
    shown = wrong[wrong["fold"] == 0].head(SHOWN)
    drawn = {}
    if len(shown):
        titles = [f"{r.record}: {r.true or 'none'}, taken for {r.predicted or 'none'}" for r in shown.itertuples()]
        likeliest = scored[shown.index].argmax(1).tolist()
        classes = torch.tensor([columns[c][0] if columns else c for c in likeliest])
        drawn["worst_errors"] = explained_figure(
            predictor, examples.batch(shown["example"].to_numpy()), classes, titles
        )
    return [Section("Worst errors", "", [rows], drawn)]
