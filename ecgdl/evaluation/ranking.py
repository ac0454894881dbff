"""How well scores put a class's examples above the others: AUROC and AUPRC in each draw of the bootstrap.

The examples are sorted once. The draws then differ only in their weights, which sparse products apply to all at once.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array

from ecgdl.evaluation.intervals import Draws, Estimate, by_subject, divide, typical_size

_CHUNK_VALUES = 500_000


def _counts(rows: np.ndarray, subject: np.ndarray, n_rows: int, n_subjects: int) -> csr_array:
    """`[rows, subjects]`: how many examples of each subject lie in each row."""
    return coo_array((np.ones(len(rows)), (rows, subject)), (n_rows, n_subjects)).tocsr()


def _chunks(n_draws: int, values_a_draw: int) -> Iterator[slice]:
    """Some draws at a time, so that memory does not grow with the examples times the draws."""
    size = max(16, _CHUNK_VALUES // max(1, values_a_draw))
    return (slice(first, first + size) for first in range(0, n_draws, size))


def _ordered_pairs(scores: np.ndarray, positive: np.ndarray, subject: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """In each draw, the weight of the pairs of a positive and a negative example that are in the right order.

    A tie counts half. `weights` is `[subjects, draws]`.
    """
    if 2 * positive.sum() > len(positive):  # the work grows with the positives
        scores = -scores
        positive = ~positive
    order = np.argsort(scores, kind="stable")
    positives = order[positive[order]]
    negatives = order[~positive[order]]
    below = np.searchsorted(scores[negatives], scores[positives], "left")
    not_above = np.searchsorted(scores[negatives], scores[positives], "right")
    # The negatives between two positives matter only through each subject's count of them.
    edges, edge_numbers = np.unique(np.r_[0, below, not_above], return_inverse=True)
    edge_below, edge_not_above = np.split(edge_numbers[1:], 2)
    stretch = np.searchsorted(edges, np.arange(len(negatives)), "right")
    counts = _counts(stretch, subject[negatives], n_rows=len(edges) + 1, n_subjects=len(weights))

    pairs = []
    for chunk in _chunks(weights.shape[1], len(positives)):
        before = (counts @ weights[:, chunk]).cumsum(0)
        twice_beaten = before[edge_below] + before[edge_not_above]
        pairs.append((weights[subject[positives], chunk] * twice_beaten).sum(0) / 2)
    return np.concatenate(pairs)


def _sides(true: np.ndarray, subject: np.ndarray, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """`[draws, classes]` twice: the weight of the examples that `true` marks, and that of the imagined subject's."""
    counts = by_subject(true, subject)
    return draws.weights @ counts, draws.extra[:, None] * typical_size(counts)


def auroc(
    scores: np.ndarray, true: np.ndarray, subject: np.ndarray, draws: Draws, absent: np.ndarray | None = None
) -> Estimate:
    """The area under each class's ROC curve. The imagined subject loses, or wins, against all of the other side.

    Args:
        scores: `[examples, classes]`.
        true: Of the same shape, of booleans.
        subject: Each example's `subject_numbers`.
        draws: The subjects' weights.
        absent: The negatives, if they are not all the rest. What is neither is left out.
    """
    absent = ~true if absent is None else absent
    positives, imagined_positives = _sides(true, subject, draws)
    negatives, imagined_negatives = _sides(absent, subject, draws)
    weights = np.ascontiguousarray(draws.weights.T, float)
    pairs = []
    for c, known in enumerate((true | absent).T):
        pairs.append(_ordered_pairs(scores[known, c], true[known, c], subject[known], weights))
    value = divide(np.column_stack(pairs), positives * negatives)
    real_share = np.minimum(
        divide(positives, positives + imagined_positives), divide(negatives, negatives + imagined_negatives)
    )
    return Estimate(value, low=value * real_share, high=1 - (1 - value) * real_share)


def _precision_sums(
    scores: np.ndarray,
    positive: np.ndarray,
    subject: np.ndarray,
    weights: np.ndarray,
    top_positives: np.ndarray,
    top_negatives: np.ndarray,
) -> np.ndarray:
    """In each draw, the weighted sum over the positives of the precision at their score.

    `weights` is `[subjects, draws]`. The result is `[3, draws]`: the sum as it is, with negatives of the weight
    `top_negatives` above all examples, and with positives of the weight `top_positives` there.
    """
    thresholds = np.unique(-scores[positive])  # from the highest score down; tied examples are flagged together
    first_flagged = np.searchsorted(thresholds, -scores)
    is_flagged = first_flagged < len(thresholds)
    shape = {"n_rows": len(thresholds), "n_subjects": len(weights)}
    new_positives = _counts(first_flagged[positive], subject[positive], **shape)
    new_examples = _counts(first_flagged[is_flagged], subject[is_flagged], **shape)

    sums = np.empty((3, weights.shape[1]))
    for chunk in _chunks(weights.shape[1], len(thresholds)):
        gained = new_positives @ weights[:, chunk]
        hits = gained.cumsum(0)
        flagged = (new_examples @ weights[:, chunk]).cumsum(0)
        flagged += np.finfo(float).tiny  # a weight may be 0
        sums[0, chunk] = np.einsum("td,td->d", gained, hits / flagged)
        sums[1, chunk] = np.einsum("td,td->d", gained, hits / (flagged + top_negatives[chunk]))
        hits += top_positives[chunk]
        flagged += top_positives[chunk]
        sums[2, chunk] = np.einsum("td,td->d", gained, hits / flagged)
    return sums


def auprc(
    scores: np.ndarray, true: np.ndarray, subject: np.ndarray, draws: Draws, absent: np.ndarray | None = None
) -> Estimate:
    """The area under each class's precision-recall curve, as average precision. The arguments are those of `auroc`.

    For the lower bound the imagined subject is the last positive or the first negative, whichever is worse. For the
    upper they are the first positive. Like AUROC, it is undefined for a class that all examples have, or none.
    """
    absent = ~true if absent is None else absent
    positives, imagined_positives = _sides(true, subject, draws)
    negatives, imagined_negatives = _sides(absent, subject, draws)
    weights = np.ascontiguousarray(draws.weights.T, float)
    sums = [
        _precision_sums(
            scores[known, c],
            true[known, c],
            subject[known],
            weights,
            top_positives=imagined_positives[:, c],
            top_negatives=imagined_negatives[:, c],
        )
        for c, known in enumerate((true | absent).T)
    ]
    as_it_is, after_negatives, after_positives = np.stack(sums, axis=2)

    all_positives = positives + imagined_positives
    last_precision = divide(all_positives, all_positives + negatives)
    with_last_positive = divide(as_it_is + imagined_positives * last_precision, all_positives)
    with_first_negative = divide(after_negatives, positives)
    estimate = Estimate(
        value=divide(as_it_is, positives),
        low=np.minimum(with_last_positive, with_first_negative),
        high=divide(after_positives + imagined_positives, all_positives),
    )
    return estimate.where((positives > 0) & (negatives > 0))


def roc_curves(
    scores: np.ndarray, true: np.ndarray, absent: np.ndarray | None = None
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """The false and true positive rates along the ROC curve of each column that has examples of both sides."""
    from sklearn.metrics import roc_curve  # slow to import, and only plots need it

    absent = ~true if absent is None else absent
    curves = {}
    for c, known in enumerate((true | absent).T):
        if true[:, c].any() and absent[:, c].any():
            false_rates, true_rates, _ = roc_curve(true[known, c], scores[known, c])
            curves[c] = (false_rates, true_rates)
    return curves
