# @package _global_
# Recipe: the shipped beat classifier.
# It learns from all of mitdb and svdb: beats_svdb and beats_ds2 score the recipe.
defaults:
  - override /data: holter_beats
  - override /split: official_all
  - override /transform: beat_pair
  - override /model: beat_nets

name: beats
side:
  _target_: ecgdl.transforms.Likeness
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
  batch_size: 768
  balance: 0.35
  balance_subjects: 0.3
  epoch_size: 384000
optimizer:
  lr: 0.004
  weight_decay: 0.05
augment:
  shift: 0.015
  stretch: 0.15
  polarity: 0.5
trainer:
  max_epochs: 3
  objective: macro_f1
  keep: last
predict:
  quality: true
  remove_hum: true
  sustain_runs: true
  join_leads: true
report:
  by: []
  columns: [f1_N, f1_S, f1_V]
