# Same as trainer.patience=3.
# This is Lightning's own callback, which watches trainer.objective alone and has a min_delta.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  patience: 3
  min_delta: 0.0
