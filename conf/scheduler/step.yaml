# The rate drops tenfold every three epochs.
_target_: torch.optim.lr_scheduler.StepLR
step_size: 3
gamma: 0.1
interval: epoch
