# @package _global_
# Recipe: the shipped qrs, which finds beats and judges the signal.
defaults:
  - override /data: monitor_scenes
  - override /split: official
  - override /task: segmentation
  - override /transform: two_scales
  - override /model: monitor

name: monitor
data:
  batch_size: 32
  screen: false
  group_twins: false  # a stretch of a recording may be a scene more than once
  min_s: 1
task:
  other_tolerance_ms: 75
optimizer:
  lr: 0.004
  weight_decay: 0.03
augment:
  crop: 0.875
  polarity: 0.5
trainer:
  max_epochs: 6
  keep: last
report:
  by: []
  figures: false
