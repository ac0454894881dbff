# It peaks at optimizer.lr.
_target_: torch.optim.lr_scheduler.OneCycleLR
pct_start: 0.3
interval: step
