"""The distortion of decoded leads, summed up a block at a time."""

import numpy as np


class Tally:
    """Running sums for each lead. Missing samples do not count.

    Attributes:
        count: The samples so far.
        mean: Their mean.
        spread: The sum of their squared distances from it.
        error: The sum of the squared errors of the decoded samples.
    """

    def __init__(self, n_leads: int) -> None:
        self.count = np.zeros(n_leads)
        self.mean = np.zeros(n_leads)
        self.spread = np.zeros(n_leads)
        self.error = np.zeros(n_leads)

    def add(self, samples: np.ndarray, decoded: np.ndarray) -> None:
        """Takes in a block. Both arguments are `[leads, samples]`."""
        count = np.isfinite(samples).sum(1)
        mean = np.nansum(samples, 1) / count.clip(1)
        share = count / (self.count + count).clip(1)
        within_block = np.nansum((samples - mean[:, None]) ** 2, 1)
        between_blocks = (mean - self.mean) ** 2 * self.count * share
        self.spread += within_block + between_blocks
        self.mean += (mean - self.mean) * share
        self.count += count
        self.error += np.nansum((samples - decoded) ** 2, 1)

    @property
    def energy(self) -> np.ndarray:
        """The sum of the squared samples, with their offset."""
        return self.spread + self.count * self.mean**2

    @property
    def varies(self) -> np.ndarray:
        """False for a flat lead, which has nothing to distort."""
        return self.spread > 1e-9 * self.count

    def _error_percent(self, reference: np.ndarray) -> list[float]:
        percent = 100 * np.sqrt(self.error / reference.clip(1e-12))
        return np.where(self.varies, percent, 0.0).tolist()

    @property
    def prd(self) -> list[float]:
        """The error in percent of the stored values with their offset."""
        return self._error_percent(self.energy)

    @property
    def prdn(self) -> list[float]:
        """The error in percent of the signal about its mean."""
        return self._error_percent(self.spread)
