"""How the encoder finds the mix of earlier leads that leaves the least to code. Nothing here is part of the format."""

import numpy as np

from ecgdl.codec.format.outline import MIX_BITS

_MOST_VALUES = 20_000
_BITS_A_WEIGHT = 16
_BITS_A_SQUARE = 0.72  # what a unit of weighted squared error stands for: 1 / (2 ln 2)
_LARGEST = 7.9


def _worth_their_bits(gram: np.ndarray, products: np.ndarray) -> list[int]:
    """The leads that pay for a weight: one at a time, each the one that saves the most beside those before."""
    gram = gram.copy()
    products = products.copy()
    floor = 1e-9 * gram.diagonal() + 1e-9
    chosen = []
    for _ in products:
        saved = _BITS_A_SQUARE * products**2 / np.maximum(gram.diagonal(), floor)
        saved = np.where(gram.diagonal() > floor, saved, 0)
        best = int(saved.argmax())
        if saved[best] < _BITS_A_WEIGHT:
            break
        chosen.append(best)
        share = gram[best] / gram[best, best]
        products -= share * products[best]
        gram -= np.outer(share, gram[best])
    return chosen


def find_mix(lead: np.ndarray, others: list[np.ndarray], step: float) -> dict[int, int]:
    """The weights of earlier leads, from the wavelet coefficients of `lead` and of those, the last coded first.

    The coefficients' bits grow with the logarithm of what is left, so the least squares are reweighted.
    """
    stride = 1 + len(lead) // _MOST_VALUES
    wanted = lead[::stride]
    columns = np.array([other[::stride] for other in others])
    chosen = list(range(len(others)))
    trust = stride / (wanted**2 + step**2)
    for is_last in (False, False, True):
        weighted = columns * trust
        gram = weighted @ columns.T
        products = weighted @ wanted
        if is_last:
            chosen = _worth_their_bits(gram, products)
        if not chosen:
            return {}
        part = gram[np.ix_(chosen, chosen)]
        weights = np.linalg.solve(part + np.diag(1e-9 * part.diagonal() + 1e-9), products[chosen])
        trust = stride / ((wanted - weights @ columns[chosen]) ** 2 + step**2)
    useful_bits = np.log2(part.diagonal().max() * _BITS_A_SQUARE / 12 + 1) / 2
    bits = int(np.clip(useful_bits, 0, MIX_BITS))
    rounded = np.round(weights.clip(-_LARGEST, _LARGEST) * (1 << bits)).astype(int)
    whole = rounded << (MIX_BITS - bits)
    return {back: weight for back, weight in zip(chosen, whole.tolist(), strict=True) if weight}
