# @package _global_
# Five rhythms from two measures of chaos (Owis et al.).
# "Study of Features Based on Nonlinear Dynamical Modeling in ECG Arrhythmia Detection and Classification".
defaults:
  - override /data: arrhythmia
  - override /split: fivefold
  - override /transform: chaos
  - override /model: bayes

name: chaos_arrhythmia
paper_split:
  _target_: ecgdl.data.splits.windows_per_class
  train: 64
  test: 32
report:
  analysis:
    _target_: ecgdl.runs.chaos.analyse
own_data:
  fs: 360
  window_s: 3
