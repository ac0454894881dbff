# @package _global_
# Atrial fibrillation from the timing of the beats and the absence of P waves.
# transform=rhythm is the timing alone.
defaults:
  - override /data: challenge2017_af
  - override /split: fivefold
  - override /transform: rhythm_and_shape
  - override /model: svm

name: rr_af
own_data:
  window_s: 60
  min_s: 10
