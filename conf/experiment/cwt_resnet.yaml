# @package _global_
# cwt_alexnet with timm's ResNet-18 from ImageNet; needs the timm extra.
defaults:
  - cwt_alexnet
  - override /model: timm
  - _self_

name: cwt_resnet
data:
  batch_size: 16
optimizer:
  lr: 0.001
trainer:
  max_epochs: 8
  keep: last  # with four CHF subjects, a validation part picks an epoch by chance
