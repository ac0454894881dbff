# Keeps Lightning checkpoints of the best epochs in kept_checkpoints/.
checkpoint:
  _target_: pytorch_lightning.callbacks.ModelCheckpoint
  save_top_k: 1
