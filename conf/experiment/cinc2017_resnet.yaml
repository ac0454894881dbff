# @package _global_
# The Challenge 2017 by a 1-D ResNet, with beat features beside the signal.
defaults:
  - /transform@side: beat_features
  - override /data: challenge2017
  - override /split: official
  - override /transform: waveform_standardised
  - override /model: resnet1d_deep

name: cinc2017_resnet
calibrate: true
data:
  balance: 0.5
optimizer:
  lr: 0.003
  weight_decay: 0.05
augment:
  crop: 0.4
  stretch: 0.05
  polarity: 0.5
trainer:
  max_epochs: 20
  objective: macro_f1
  keep: last
report:
  columns: [challenge_f1, f1_N, f1_A, f1_O]
own_data:
  window_s: 60
  min_s: 10
