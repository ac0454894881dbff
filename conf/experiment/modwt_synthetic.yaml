# @package _global_
# The method of modwt_mi on simulated ECGs.
# Section 4 of Maharaj and Alonso.
defaults:
  - override /data: synthetic
  - override /split: fivefold
  - override /transform: modwt
  - override /model: linear

name: modwt_synthetic
data:
  subjects_per_class: 100
  repetitions: 5
  t_wave_gain: 1.5  # the paper's λ: 1.25 to 2
  variation: 0.12
  source_fs: 512
  duration_s: 8
  fs: 512
  window_s: 8
  leads: [vx, vy, vz]
paper_split:
  _target_: ecgdl.data.splits.selection_loo
report:
  columns: [error, accuracy, balanced_accuracy]
