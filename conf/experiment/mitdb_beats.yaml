# @package _global_
# Beat classes on unseen patients of mitdb (de Chazal, O'Dwyer and Reilly).
# "Automatic Classification of Heartbeats Using ECG Morphology and Heartbeat Interval Features".
defaults:
  - override /data: mitdb_beats
  - override /split: official_all
  - override /transform: waveform_relative
  - override /model: resnet1d_tiny

name: mitdb_beats
data:
  rr: [pre/wide, post/wide, pre/post, pre/local, pre/prepre, pre/long, jitter/wide]
  typical_beat: true
  batch_size: 128
  balance: 0.35
  epoch_size: 12800
optimizer:
  lr: 0.003
  weight_decay: 0.05
augment:
  shift: 0.015
  stretch: 0.15
  polarity: 0.5
trainer:
  max_epochs: 8
  objective: macro_f1
  keep: last
paper_split:
  _target_: ecgdl.data.splits.official
  val_fraction: 0.0
report:
  columns: [macro_f1, recall_S, precision_S, recall_V, precision_V]
