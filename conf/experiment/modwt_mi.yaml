# @package _global_
# Infarction from wavelet variances and correlations (Maharaj and Alonso).
# "Discriminant Analysis of Multivariate Time Series Using Wavelets", section 3.
defaults:
  - override /data: ptbdb
  - override /split: loo
  - override /transform: modwt
  - override /model: linear

name: modwt_mi
paper_split:
  _target_: ecgdl.data.splits.selection_loo
report:
  columns: [error, accuracy, balanced_accuracy, recall_infarction, recall_healthy]
own_data:
  fs: 1000
  window_s: 8.192
  leads: all
