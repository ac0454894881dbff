# @package _global_
# Learning rates with SGD: Table 2 of Al-Bayati et al., for experiment=cwt_alexnet.
defaults:
  - override /optimizer: sgd

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      optimizer.lr: 0.001,0.0025,0.005
data:
  batch_size: 250
augment:
  shift: 0.0
trainer:
  max_epochs: 30
