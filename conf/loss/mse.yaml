# For regression, as are mae and huber. They see z-scores of the targets.
_target_: torch.nn.MSELoss
