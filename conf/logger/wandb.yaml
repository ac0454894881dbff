# Logs to Weights & Biases; needs pip install 'ecgdl[wandb]'.
wandb:
  _target_: pytorch_lightning.loggers.WandbLogger
  project: ecgdl
  name: ${name}
  offline: false
