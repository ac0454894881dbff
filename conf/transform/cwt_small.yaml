# Image: a grey scalogram of 96 × 96, which is quicker; for model=small_cnn.
defaults:
  - cwt
  - _self_

wavelet: morse
voices: 8
size: 96
style: gray
