# Signal: resnet1d for single beats.
defaults:
  - resnet1d
  - _self_

width: 8
depth: 3
