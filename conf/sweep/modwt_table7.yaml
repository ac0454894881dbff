# @package _global_
# Methods, wavelets, features and noise in 2048 samples, for experiment=modwt_varma.
# Table 7 of Maharaj and Alonso, under their protocol.
defaults:
  - modwt_table6
  - _self_

data:
  n_samples: 2048
