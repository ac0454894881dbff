# @package _global_
# Recipe: a plain beat detector. The shipped one is experiment=monitor.
# It learns to find, in one lead under heavy noise, what nine clean leads agree on.
defaults:
  - override /data: voted_beats
  - override /split: official
  - override /task: segmentation
  - override /transform: waveform_compressed
  - override /model: unet1d

name: qrs
data:
  min_s: 1
task:
  other_tolerance_ms: 75
optimizer:
  lr: 0.005
  weight_decay: 0.02
augment:
  crop: 0.7
  stretch: 0.4
  polarity: 0.5
  artefacts: 0.75
  noise_db: [-16, 12]
trainer:
  max_epochs: 14
  keep: last
  check_val_every_n_epoch: 4
report:
  by: []
