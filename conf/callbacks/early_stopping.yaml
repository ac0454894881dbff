# Lightning's own, which watches trainer.objective and has a min_delta. trainer.patience is simpler.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  patience: 3
  min_delta: 0.0
