# The rate drops tenfold when trainer.objective stops getting better.
# Its patience counts validations.
_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
factor: 0.1
patience: 2
