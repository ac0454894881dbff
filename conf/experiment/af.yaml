# @package _global_
# Recipe: the shipped detector of atrial fibrillation.
# It sees ten seconds of signal, and the 64 RR intervals about them.
defaults:
  - override /data: rhythms
  - override /split: official
  - override /transform: waveform_compressed
  - override /model: rhythm_net
  - override /loss: label_smoothing

name: af
data:
  fs: 100
  window_s: 10
  min_s: 5
  intervals: 64
  detector: qrs
  batch_size: 128
loss:
  smoothing: 0.01
  emphasis: {AF: 2.5}
optimizer:
  lr: 0.004
  weight_decay: 0.15
augment:
  crop: 0.8
  stretch: 0.15
  polarity: 0.5
  artefacts: 0.4
  noise_db: [3, 24]
trainer:
  max_epochs: 5
  keep: last
  check_val_every_n_epoch: 5
predict:
  quality: true
  remove_hum: true
  join_leads: true
  episodes_of: AF
