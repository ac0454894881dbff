# @package _global_
# Pretrains xresnet1d without labels, on PTB-XL's folds 1 to 8 or on any other data.
defaults:
  - ptbxl_xresnet
  - override /task: pretraining
  - override /split: subject
  - _self_

name: ptbxl_pretraining
calibrate: false
split:
  test_fraction: 0.05
  val_fraction: 0.05
model:
  dropout: 0.0
data:
  batch_size: 128
optimizer:
  weight_decay: 0.05
augment:
  crop: 0.5  # of a half
  stretch: 0.05
  lead_dropout: 0.3
trainer:
  max_epochs: 16
