# @package _global_
# Batch sizes with SGD: Table 3 of Al-Bayati et al., for experiment=cwt_alexnet.
defaults:
  - override /optimizer: sgd

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.batch_size: 250,200,150
optimizer:
  lr: 0.001
augment:
  shift: 0.0
trainer:
  max_epochs: 30
