"""The plot of how a classifier bears noise."""

import numpy as np

from ecgdl.report.figures import canvas, colour
from ecgdl.report.page import Section


def noise_section(scores: dict[str, float], metric: str, n_examples: int, is_recorded: bool) -> Section:
    """Plots a metric against the signal-to-noise ratio.

    Args:
        scores: The metric under each level's name, from the cleanest on.
        metric: Its name.
        n_examples: How many were scored.
        is_recorded: Whether the noise was nstdb's, or else white.
    """
    figure, ((axes,),) = canvas(4.5, 2.8)
    percents = 100 * np.array(list(scores.values()))
    axes.plot(list(scores), percents, "o-", color=colour(0), clip_on=False)
    axes.set(xlabel="signal-to-noise ratio (dB)", ylabel=f"{metric.replace('_', ' ')} (%)", ylim=(0, 100))
    kind = "recorded noise (nstdb: baseline wander, electrode motion, muscle)" if is_recorded else "white noise"
    return Section("Noise", f"{n_examples} test examples, with {kind} added.", figures={"noise": figure})
