# For regression: the mean squared error.
# Like mae and huber, it sees z-scores of the targets.
_target_: torch.nn.MSELoss
