# For regression: the mean absolute error.
_target_: torch.nn.L1Loss
