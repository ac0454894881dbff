"""The class probabilities of every sample of a recording of any length, from a network that sees one window."""

from collections.abc import Callable, Iterator

import numpy as np

from ecgdl.data.windows import Windowing, Windows, covering_starts, cut
from ecgdl.progress import Progress
from ecgdl.records.record import RecordStream

_OVERLAP = 0.25  # of a window


def stitched(
    network: Callable[[Windows], np.ndarray],
    stream: RecordStream,
    channels: list[int],
    windowing: Windowing,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> Iterator[tuple[int, np.ndarray]]:
    """Blocks of bounded size, each its first sample at `windowing.fs` and `[classes, samples]`.

    Windows overlap and fade into each other, so no seam shows, and a window counts least where it sees least.
    """
    n = windowing.n_samples
    position = round(start_s * windowing.fs)
    end = windowing.end(stream, end_s)
    overlap = max(1, round(_OVERLAP * n))
    starts = covering_starts(position, end, n, n - overlap)
    fade = np.minimum(np.arange(1, n + 1, dtype=np.float32), overlap) ** 2
    weights = np.minimum(fade, fade[::-1])
    done = 0
    pending = np.zeros((1, 0))
    with Progress(f"Marking {stream.name}", len(starts)) as progress:
        for windows in cut(stream, channels, windowing, starts, end_s, find_faults=False):
            outputs = network(windows)
            sums = np.zeros((outputs.shape[1], windows.starts[-1] + n - position), np.float32)
            sums[:, : pending.shape[1]] = pending
            for start, output in zip(windows.starts - position, outputs, strict=True):
                sums[:, start : start + n] += output * weights
            done += len(outputs)
            ready = int(starts[done] if done < len(starts) else end) - position
            progress.advance(len(outputs))
            yield position, sums[:, :ready] / sums[:, :ready].sum(0)
            position = position + ready
            pending = sums[:, ready:]
