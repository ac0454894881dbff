# The rate rises to optimizer.lr and falls again, as in PyTorch's OneCycleLR.
_target_: torch.optim.lr_scheduler.OneCycleLR
pct_start: 0.3
interval: step
