# @package _global_
# Recipe: the network that gives the codec's range coder its probabilities.
# Its weights are part of the file format.
defaults:
  - override /data: codec_records
  - override /split: subject
  - override /transform: identity
  - override /model: context_network
  - override /task: compression

name: codec
task:
  _target_: ecgdl.tasks.ContextCompression
split:
  test_fraction: 0.06
  val_fraction: 0.04
data:
  batch_size: 16
  screen: false
  group_twins: false
optimizer:
  lr: 0.01
  warmup: 0.03
trainer:
  max_epochs: 12
  keep: last
  precision: 32
  check_val_every_n_epoch: 3
report:
  columns: [bits]
