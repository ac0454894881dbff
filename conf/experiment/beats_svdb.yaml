# @package _global_
# Recipe: that of beats, on both leads of svdb's subjects, by cross-validation.
defaults:
  - beats
  - override /split: kfold
  - _self_

name: beats_svdb
save_folds: true
data:
  test: svdb
split:
  val_fraction: 0.0
  keep_train: true
