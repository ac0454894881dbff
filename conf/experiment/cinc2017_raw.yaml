# @package _global_
# The Challenge 2017 by the network of cinc2017_scalogram on the signal itself.
# One more block halves the rate, as the transform does there.
defaults:
  - cinc2017_scalogram
  - override /transform: waveform_standardised
  - _self_

name: cinc2017_raw
model:
  widths: [16, 32, 32, 64, 64, 64, 64]
  strides: [2, 2, 2, 2, 2, 2, 1]
