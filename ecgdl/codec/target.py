"""How exact a file must be, and the words in which its header says so."""

import re
from dataclasses import dataclass

import numpy as np

ALL_CHANNELS = "all channels"
_WORDS = re.compile(
    r"(?:prdn (?P<prdn>\d+\.?\d*(?:e[-+]\d+)?), |prd (?P<prd>\d+\.?\d*(?:e[-+]\d+)?), )?"
    rf"(?P<lossless>lossless, )?(?P<all_channels>{ALL_CHANNELS}, )?(?P<network>network, )?"
)


@dataclass(frozen=True)
class Target:
    """What a file is asked to keep. The fields are the arguments of `compress`; `network` says that one is used."""

    prdn: float | None = None
    prd: float | None = None
    lossless: bool = False
    all_channels: bool = False
    network: bool = False

    @classmethod
    def from_words(cls, words: str) -> "Target":
        """Reads the `target` of a header. That of version 1 is empty, and gives a target with nothing set."""
        found = _WORDS.match(f"{words}, ")
        assert found  # every part of the pattern is optional
        return cls(
            prdn=float(found["prdn"]) if found["prdn"] else None,
            prd=float(found["prd"]) if found["prd"] else None,
            lossless=bool(found["lossless"]),
            all_channels=bool(found["all_channels"]),
            network=bool(found["network"]),
        )

    def words(self, remark: str = "") -> str:
        """The `target` of a header."""
        parts = []
        if self.prdn:
            parts.append(f"prdn {self.prdn:g}")
        if self.prd:
            parts.append(f"prd {self.prd:g}")
        flags = {"lossless": self.lossless, ALL_CHANNELS: self.all_channels, "network": self.network}
        flags[remark] = bool(remark)
        parts += [name for name, is_set in flags.items() if is_set]
        return ", ".join(parts)

    @property
    def percent(self) -> float | None:
        """The error allowed, by whichever measure was given."""
        return self.prdn or self.prd

    @property
    def is_network_alone(self) -> bool:
        """Whether the file holds wavelet neurons without a residual, and so has no bound on its error."""
        return self.network and not (self.percent or self.lossless)

    @property
    def keeps_everything(self) -> bool:
        """Whether the source may be deleted afterwards."""
        return self.lossless and self.all_channels

    def budget(self, samples: np.ndarray) -> float | None:
        """The sum of squared errors that a lead may have in one block; None for no bound.

        A block that keeps the target about its own mean keeps it about the recording's mean too.
        """
        if self.is_network_alone:
            return None
        known = samples[np.isfinite(samples)]
        if not len(known):
            return 0.0
        if self.prdn:
            known = known - known.mean()
        allowed = float(np.linalg.norm(known) * (self.percent or 0) / 100)
        return allowed**2 * (1 - 1e-6)
