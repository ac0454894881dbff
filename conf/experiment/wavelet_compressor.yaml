# @package _global_
# An encoder that compresses each beat to a few wavelets (Kadambe and Srinivasan).
# "Wavelet Based Neural Network Architecture for ECG Signal Compression".
defaults:
  - override /data: mitdb
  - override /transform: beat_frame
  - override /model: wavelet_encoder
  - override /task: compression

name: wavelet_compressor
data:
  fs: 250
  window_s: 1.024
  before_s: 0.3
  rr: [post]
  batch_size: 128
optimizer:
  lr: 0.002
trainer:
  max_epochs: 20
  objective: loss
  precision: 32
report:
  columns: [prdn, prdn_encoder, file_prdn, cr]
