# @package _global_
# The Challenge 2017 by two networks on scalograms, with beat features beside them.
# The networks are those of cinc2017_scalogram, and the features those of cinc2017.
defaults:
  - /transform@side: beat_features
  - override /data: challenge2017
  - override /split: official_all
  - override /transform: cwt_strip
  - override /model: ensemble
  - override /loss: label_smoothing

name: cinc2017_combined
model:
  count: 2
  member:
    widths: [32, 32, 64, 64, 64, 64]
    strides: [2, 2, 2, 2, 2, 1]
loss:
  smoothing: 0.05
data:
  balance: 0.3
  batch_size: 64  # 32 for each member
optimizer:
  lr: 0.004
  weight_decay: 0.05
augment:
  crop: 0.5
  shift: 0.03
  stretch: 0.1
trainer:
  max_epochs: 36  # 18 for each member
  objective: macro_f1
  keep: last
report:
  columns: [challenge_f1, f1_N, f1_A, f1_O]
own_data:
  window_s: 60
  min_s: 10
