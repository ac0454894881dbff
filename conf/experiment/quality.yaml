# @package _global_
# Recipe: the shipped quality, which the screen asks where the detector is in doubt.
# An ECG stays readable for it as long as the beat detector can work in it.
defaults:
  - override /data: readable
  - override /split: official
  - override /transform: waveform_compressed
  - override /model: xresnet1d

name: quality
model:
  widths: [16, 32, 32, 64, 64, 64]
  strides: [2, 2, 2, 2, 2, 2]
data:
  scenes: 16000
  group_twins: false  # a stretch of a recording may be a scene more than once
  min_s: 4
  balance: 0.25
  batch_size: 64
optimizer:
  lr: 0.005
  weight_decay: 0.05
augment:
  crop: 0.8
  stretch: 0.22
  polarity: 0.5
  artefacts: 0.5
  noise_db: [-12, 15]
trainer:
  max_epochs: 24
  keep: last
  check_val_every_n_epoch: 8
predict:
  remove_hum: true
