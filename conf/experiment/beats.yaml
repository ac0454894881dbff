# @package _global_
# The shipped beat classifier, on svdb's subjects by cross-validation. Its folds' models are shipped as an ensemble.
defaults:
  - override /data: holter_beats
  - override /split: kfold
  - override /transform: beat_pair
  - override /model: beat_net

name: beats
save_folds: true
split:
  folds: 4
  val_fraction: 0.0
  keep_train: true
data:
  fs: 128
  window_s: 1.0
  before_s: 0.5
  rr: [pre/wide, post/wide, pre/post, pre/local, pre/prepre, pre/long, jitter/wide]
  intervals: 16
  detector: qrs
  every_beat: true
  typical_beat: true
  typical_every_s: 300
  batch_size: 256
  balance: 0.3
  epoch_size: 102400
optimizer:
  lr: 0.004
  weight_decay: 0.05
augment:
  shift: 0.015
  stretch: 0.15
  polarity: 0.5
trainer:
  max_epochs: 6
  objective: macro_f1
  keep: last
predict:
  quality: true
report:
  columns: [macro_f1, f1_S, f1_V]
