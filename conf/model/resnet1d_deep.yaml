# Signal: resnet1d for rhythms that take many seconds to show.
defaults:
  - resnet1d
  - _self_

width: 8
depth: 5
dropout: 0.4
