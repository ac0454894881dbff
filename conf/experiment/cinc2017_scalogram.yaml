# @package _global_
# The Challenge 2017 from scalograms alone; transform.pdf=window is PDF-CWT.
defaults:
  - override /data: challenge2017
  - override /split: official_all
  - override /transform: cwt_strip
  - override /model: xresnet1d
  - override /loss: label_smoothing

name: cinc2017_scalogram
model:
  widths: [32, 32, 64, 64, 64, 64]
  strides: [2, 2, 2, 2, 2, 1]
loss:
  smoothing: 0.05
data:
  balance: 0.3
optimizer:
  lr: 0.004
  weight_decay: 0.05
augment:
  crop: 0.5
  shift: 0.03
  stretch: 0.1
  polarity: 0.5
trainer:
  max_epochs: 16
  objective: macro_f1
  keep: last
report:
  columns: [challenge_f1, f1_N, f1_A, f1_O]
own_data:
  window_s: 60
  min_s: 10
