"""Scores a sample of a classifier's test part again, with noise added."""

import math
from dataclasses import replace

import numpy as np
import torch

from ecgdl.data.databases.nstdb import has_noise, recorded_noise
from ecgdl.evaluation.metrics import point_metrics
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.inference.predictor import Predictor
from ecgdl.report.noise import noise_section
from ecgdl.report.page import Section
from ecgdl.tasks.scored import Scored
from ecgdl.transforms.augment import add_noise
from ecgdl.transforms.base import Batch

NOISE_DB = (24, 12, 6, 0)
_EXAMPLES = 120


def _sample(tested: PredictionTable, seed: int) -> PredictionTable:
    """As many examples of each class, from the first fold."""
    rng = np.random.default_rng(seed)
    first_fold = np.flatnonzero(tested.table["fold"] == 0)
    per_class = math.ceil(_EXAMPLES / len(tested.classes))
    drawn = [rng.permutation(first_fold[has_class])[:per_class] for has_class in tested.true[first_fold].T]
    return tested.rows(np.unique(np.concatenate(drawn)))


@torch.no_grad()
def _noisy_probabilities(predictor: Predictor, batch: Batch, noise: torch.Tensor, snr_db: float) -> np.ndarray:
    signal = batch["signal"].clone()
    leads = slice(predictor.n_leads)
    signal[:, leads] = add_noise(signal[:, leads], noise, snr_db)
    noisy = {**batch, "signal": signal}
    outputs = []
    for rows in torch.arange(len(signal)).split(predictor.batch_size):
        outputs.append(predictor({key: values[rows] for key, values in noisy.items()}))
    return torch.cat(outputs).cpu().numpy()


def under_noise(scored: Scored, tested: PredictionTable) -> list[Section]:
    """The plot of a metric at each of `NOISE_DB`. The noise is nstdb's if that is at hand; nothing is downloaded."""
    predictor = scored.predictor
    sample = _sample(tested, scored.seed)
    batch = scored.examples.batch(sample.table["example"].to_numpy())
    metric = "auroc" if tested.multilabel else "balanced_accuracy"
    is_recorded = has_noise(scored.data_root)

    scores = {"clean": point_metrics(sample)[metric]}
    with torch.random.fork_rng([]):
        torch.manual_seed(scored.seed)
        if is_recorded:
            noise = recorded_noise(scored.data_root, predictor.windowing.fs, False)
        else:
            noise = torch.randn(1, 100_000)
        for snr_db in NOISE_DB:
            probabilities = _noisy_probabilities(predictor, batch, noise, snr_db)
            noisy_sample = replace(sample, probabilities=scored.of_classes(probabilities))
            scores[str(snr_db)] = point_metrics(noisy_sample)[metric]
    return [noise_section(scores, metric, n_examples=len(sample.labels), is_recorded=is_recorded)]
