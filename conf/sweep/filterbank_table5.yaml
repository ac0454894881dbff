# @package _global_
# Every combination of statistics in bands 3, 4 and 6, for experiment=filterbank_af.
# Table V of Turajlic and Softic.
defaults:
  - filterbank_table4
  - _self_

transform:
  use_bands: [3, 4, 6]
