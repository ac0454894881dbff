"""Fits a classical estimator, on features that are computed once for all folds and jobs."""

import logging
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecgdl.code_digest import NoDigest, digest, named_files_digest, package_digest
from ecgdl.data.cache import cached
from ecgdl.data.examples import Examples
from ecgdl.data.splits import Fold
from ecgdl.models.estimators.base import Estimator
from ecgdl.progress import track
from ecgdl.specs import Spec, specs_in, target_of
from ecgdl.transforms.base import Transform

log = logging.getLogger(__name__)

_BATCH_VALUES = 1_000_000


def features_of(examples: Examples, transform: Transform, spec: Spec, device: torch.device) -> np.ndarray:
    """Every example's features. The transform is fitted to nothing, so sharing them leaks nothing."""
    device = device if device.type == "cuda" else torch.device("cpu")  # many are computed in float64

    @torch.no_grad()
    def compute(folder: Path) -> None:
        log.info("Computing features")
        n_parts = min(len(examples), 1 + examples.signal.size // _BATCH_VALUES)
        transform.to(device).eval()
        parts = []
        for rows in track(np.array_split(np.arange(len(examples)), n_parts), "Computing features"):
            batch = {name: value.to(device) for name, value in examples.batch(rows).items()}
            parts.append(transform.of_batch(batch).cpu().numpy())
        transform.cpu()
        np.save(folder / "features.npy", np.concatenate(parts))

    code = digest([target_of(part) for part in specs_in(spec)], transform.state_dict())
    if isinstance(code, NoDigest):
        log.warning("The features are not cached: their code holds %s, whose content cannot be checked.", code.reason)
    key = examples.folder.name, spec, package_digest("transforms", "records"), code, named_files_digest(spec)
    return np.load(cached("features", key, compute, examples.name) / "features.npy")


def fit_estimator(
    model: Estimator, features: np.ndarray, labels: np.ndarray, fold: Fold, seed: int
) -> tuple[Tensor, Tensor]:
    """Fits it to the fold's training part, and returns the logits of the validation part and of the test part."""
    rng = np.random.default_rng(seed)
    if fold.is_inner_loo:
        test = model.leave_one_out(features[fold.test], labels[fold.test], rng)
    else:
        model.fit(features[fold.train], labels[fold.train], rng)
        test = model(torch.from_numpy(features[fold.test]))
    val = model(torch.from_numpy(features[fold.val])) if len(fold.val) else test[:0]
    return val, test
