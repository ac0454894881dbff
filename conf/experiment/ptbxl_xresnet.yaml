# @package _global_
# Any of PTB-XL's label sets (data.labels) by xresnet1d, on its official folds.
defaults:
  - override /data: ptbxl
  - override /split: official
  - override /transform: waveform
  - override /model: xresnet1d

name: ptbxl_xresnet
calibrate: true
data:
  batch_size: 64
optimizer:
  lr: 0.004
  weight_decay: 0.1
augment:
  crop: 0.32
  gain: 0.05
  lead_dropout: 0.08
trainer:
  max_epochs: 12
  keep: last
  check_val_every_n_epoch: 4
paper_split:
  _target_: ecgdl.data.splits.official
own_data:
  fs: 100
  window_s: 10
  leads: all
