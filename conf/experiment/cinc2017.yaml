# @package _global_
# The four classes of the PhysioNet/CinC Challenge 2017, by beat features and an SVM.
defaults:
  - override /data: challenge2017
  - override /split: official
  - override /transform: beat_features
  - override /model: svm_smooth

name: cinc2017
calibrate: true
paper_split:
  _target_: ecgdl.data.splits.official
report:
  columns: [challenge_f1, f1_N, f1_A, f1_O]
own_data:
  window_s: 60
  min_s: 10
