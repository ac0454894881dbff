"""How the encoder finds the mix of earlier leads that leaves the least to code. Nothing here is part of the format."""

import numpy as np

from ecgdl.codec.format.outline import MIX_BITS

_MOST_VALUES = 20_000
_BITS_A_WEIGHT = 16
_BITS_A_SQUARE = 0.72  # what a unit of weighted squared error stands for: 1 / (2 ln 2)
_LARGEST = 7.9


def _worth_their_bits(gram: np.ndarray, products: np.ndarray) -> list[int]:
    """Chosen one at a time, each the one that saves the most beside those before."""
    gram, products, floor, chosen = gram.copy(), products.copy(), 1e-9 * gram.diagonal() + 1e-9, []
    for _ in products:
        saved = _BITS_A_SQUARE * products**2 / np.maximum(gram.diagonal(), floor) * (gram.diagonal() > floor)
        best = int(saved.argmax())
        if saved[best] < _BITS_A_WEIGHT:
            break
        chosen.append(best)
        share = gram[best] / gram[best, best]
        products -= share * products[best]
        gram -= np.outer(share, gram[best])
    return chosen


def find_mix(own: np.ndarray, others: list[np.ndarray], step: float) -> dict[int, int]:
    """From the leads' wavelet coefficients, the last coded first. Their bits grow with the logarithm of what is left,
    so the least squares are reweighted."""
    stride = 1 + len(own) // _MOST_VALUES
    own, columns, chosen = own[::stride], np.array([other[::stride] for other in others]), list(range(len(others)))
    trust = stride / (own**2 + step**2)
    for is_last in False, False, True:
        weighted = columns * trust
        gram, products = weighted @ columns.T, weighted @ own
        if is_last and not (chosen := _worth_their_bits(gram, products)):
            return {}
        part = gram[np.ix_(chosen, chosen)]
        weights = np.linalg.solve(part + np.diag(1e-9 * part.diagonal() + 1e-9), products[chosen])
        trust = stride / ((own - weights @ columns[chosen]) ** 2 + step**2)
    bits = int(np.clip(np.log2(part.diagonal().max() * _BITS_A_SQUARE / 12 + 1) / 2, 0, MIX_BITS))
    whole = np.round(weights.clip(-_LARGEST, _LARGEST) * (1 << bits)).astype(int) << MIX_BITS - bits
    return {back: weight for back, weight in zip(chosen, whole.tolist(), strict=True) if weight}
