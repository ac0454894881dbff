# @package _global_
# Methods, wavelets and features on three factors of the leads, for experiment=modwt_mi.
# Table 3 of Maharaj and Alonso, under their protocol.
defaults:
  - modwt_table2
  - _self_

transform:
  factors: 3
