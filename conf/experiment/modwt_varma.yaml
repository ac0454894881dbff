# @package _global_
# The method of modwt_mi on simulated VAR and VARMA series.
# Section 5 of Maharaj and Alonso.
defaults:
  - override /data: varma
  - override /split: fivefold
  - override /transform: modwt
  - override /model: linear

name: modwt_varma
paper_split:
  _target_: ecgdl.data.splits.selection_loo
report:
  columns: [error, accuracy, balanced_accuracy]
