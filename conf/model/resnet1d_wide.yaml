# Signal: resnet1d for twelve leads at 100 Hz.
defaults:
  - resnet1d
  - _self_

width: 32
depth: 3
kernel: 5
