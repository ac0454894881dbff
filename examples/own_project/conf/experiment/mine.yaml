# @package _global_
defaults:
  - override /data: mine
  - override /transform: mine
  - override /model: mine
  - override /task: mine
  - override /loss: focal
  - override /callbacks: mine

name: mine
data:
  batch_size: 8
optimizer:
  lr: 0.005
trainer:
  max_epochs: 10
  gradient_clip_val: 1.0
