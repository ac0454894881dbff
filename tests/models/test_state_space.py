import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from ecgdl.models.state_space import StateSpace1d, StateSpaceFilter


@torch.no_grad()
def test_the_filter_is_its_recurrence_run_both_ways():
    torch.manual_seed(0)
    layer = StateSpaceFilter(3, 4)
    x = torch.randn(3, 2, 40)
    for parameter in layer.parameters():
        parameter.add_(0.3 * torch.randn_like(parameter))
    steps = np.geomspace(0.004, 0.4, 3) * layer.log_step.exp().numpy()
    rates = -0.5 * layer.log_damping.exp().numpy()[..., 0] + 1j * (
        np.pi * np.arange(4) + layer.detuning.numpy()[..., 0]
    )
    weights = layer.readout[..., :4].numpy() - 1j * layer.readout[..., 4:].numpy()
    expected = layer.direct.numpy()[:, None, None] * x.numpy()
    for channel, mode in np.ndindex(3, 4):
        gain = [2 * steps[channel]]
        feedback = [1, -np.exp(steps[channel] * rates[channel, mode])]
        drive = x[channel].numpy()
        backwards = lfilter(gain, feedback, drive[:, ::-1])[:, ::-1]
        forwards = lfilter(gain, feedback, drive)
        expected[channel] += (weights[channel, 0, mode] * backwards + weights[channel, 1, mode] * forwards).real
    np.testing.assert_allclose(layer(x), expected, atol=1e-4)


@torch.no_grad()
@pytest.mark.parametrize("n_samples", [7, 64, 65, 250])
def test_every_part_of_a_window_counts_and_no_other_window_does(n_samples):
    torch.manual_seed(0)
    network = StateSpace1d(2, 3, width=8, depth=1, span=16).eval()
    windows = torch.randn(1, 2, n_samples).repeat(n_samples + 1, 1, 1)
    windows[:-1, 0] += 5 * torch.eye(n_samples)
    logits = network(windows)
    assert (logits[:-1] - logits[-1]).abs().amax(1).min() > 1e-4
    torch.testing.assert_close(network(windows[3:4]), logits[3:4])
