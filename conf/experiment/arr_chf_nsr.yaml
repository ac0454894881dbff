# @package _global_
# Arrhythmia, heart failure or normal rhythm, from a minute of rhythm and beat shape.
# The subjects and signals are those of cwt_alexnet.
defaults:
  - override /data: arr_chf_nsr
  - override /split: kfold
  - override /transform: beat_features
  - override /model: svm_soft

name: arr_chf_nsr
data:
  window_s: 60
  min_s: 14.9
