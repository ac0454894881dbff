# For regression: squared for small errors and absolute for large ones.
_target_: torch.nn.HuberLoss
delta: 1.0
