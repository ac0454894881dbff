# @package _global_
# The boundaries of P, QRS and T in any single lead, learnt from LUDB.
defaults:
  - override /data: ludb
  - override /split: official_all
  - override /task: segmentation
  - override /transform: waveform_compressed
  - override /model: unet1d

name: ludb_waves
data:
  min_s: 2
model:
  widths: [32, 32, 32, 64, 64, 64, 64]
optimizer:
  lr: 0.005
  weight_decay: 0.05
augment:
  crop: 0.6
  stretch: 0.25
  polarity: 0.5
  artefacts: 0.5
  noise_db: [0, 24]
trainer:
  max_epochs: 25
  keep: last
predict:
  quality: true
  remove_hum: true
  join_leads: true
report:
  columns: [macro_f1, sensitivity, precision]
own_data:
  fs: 250
  window_s: 10
