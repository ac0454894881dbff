"""How a classifier bears noise."""

from dataclasses import replace

import numpy as np
import torch

from ecgdl.data.databases.nstdb import has_noise, recorded_noise
from ecgdl.data.examples import Examples
from ecgdl.evaluation.metrics import point_metrics
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.inference.predictor import Predictor
from ecgdl.report import figures
from ecgdl.report.page import Section
from ecgdl.transforms.augment import add_noise

NOISE_DB = (24, 12, 6, 0)
_EXAMPLES = 120


def _sample(tested: PredictionTable, seed: int) -> PredictionTable:
    """As many of each class, from the first fold."""
    rng, first = np.random.default_rng(seed), np.flatnonzero(tested.table["fold"] == 0)
    per_class = -(-_EXAMPLES // len(tested.classes))
    drawn = [rng.permutation(first[belongs])[:per_class] for belongs in tested.true[first].T]
    return tested.rows(np.unique(np.concatenate(drawn)))


@torch.no_grad()
def noise_section(
    predictor: Predictor, examples: Examples, tested: PredictionTable, data_root: str | None, seed: int
) -> list[Section]:
    """Scores a sample of the test part again with noise added. Nothing is downloaded for it."""
    sample, is_recorded = _sample(tested, seed), has_noise(data_root)
    batch = examples.batch(sample.table["example"].to_numpy())
    columns = [predictor.classes.index(name) for name in tested.classes]
    name = "auroc" if tested.labels.ndim > 1 else "balanced_accuracy"
    scores = [point_metrics(sample)[name]]
    with torch.random.fork_rng([]):
        torch.manual_seed(seed)
        noise = recorded_noise(data_root, predictor.windowing.fs, False) if is_recorded else torch.randn(1, 100_000)
        for snr_db in NOISE_DB:
            signal = batch["signal"].clone()
            signal[:, : predictor.n_leads] = add_noise(signal[:, : predictor.n_leads], noise, snr_db)
            noisy = {**batch, "signal": signal}
            parts = torch.arange(len(signal)).split(predictor.batch_size)
            outputs = torch.cat([predictor({key: value[rows] for key, value in noisy.items()}) for rows in parts])
            scores.append(point_metrics(replace(sample, probabilities=outputs[:, columns].cpu().numpy()))[name])
    kind = "recorded noise (nstdb: baseline wander, electrode motion, muscle)" if is_recorded else "white noise"
    text = f"{len(sample.labels)} test examples, with {kind} added."
    figure = figures.against_noise(["clean", *map(str, NOISE_DB)], scores, name)
    return [Section("Noise", text, figures={"noise": figure})]
