# @package _global_
# ptbxl_xresnet on a share of the labels, to measure what pretraining gains.
# The number of steps is fixed, and the validation part's labels are not used.
defaults:
  - ptbxl_xresnet
  - _self_

name: ptbxl_few_labels
calibrate: false
sensitivity: null
data:
  label_fraction: 0.1
  epoch_size: 3200
optimizer:
  lr: 0.003
  weight_decay: 0.05
augment:
  stretch: 0.1
  gain: 0.1
  lead_dropout: 0.1
trainer:
  max_epochs: 10
  check_val_every_n_epoch: 1000
