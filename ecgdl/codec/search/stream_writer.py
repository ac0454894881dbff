"""The encoder's side of a block's series."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ecgdl.codec.format.channel import Channel
from ecgdl.codec.format.series import Stream

Observer = Callable[[np.ndarray, np.ndarray], None]  # gets the features and values of each pass


class StreamWriter(Stream):
    """Writes series, each leaning on the most similar earlier one.

    With an `observer`, the passes go to it and are not written. That is how the context network gets its examples.
    """

    def __init__(self, channel: Channel, fs: float, observer: Observer | None = None) -> None:
        super().__init__(channel, fs)
        self.observer = observer

    def choose_companion(self, levels: np.ndarray, earlier: deque[np.ndarray]) -> int:
        where = np.flatnonzero(levels)
        products = np.array([other[where].astype(float) @ levels[where] for other in earlier])
        lengths = [np.linalg.norm(other) + 1 for other in earlier]
        best = int(np.argmax(np.abs(products) / lengths))
        return 2 * best + int(products[best] < 0)

    def code_pass(self, features: np.ndarray, top: int, values: np.ndarray | None) -> np.ndarray:
        if self.observer and values is not None:
            self.observer(features, values)
            return values
        return super().code_pass(features, top, values)
