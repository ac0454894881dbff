# @package _global_
# Arrhythmia, heart failure or normal rhythm, by AlexNet on scalograms (Al-Bayati et al.).
# "A Novel Approach for ECG Classification Using Probability Continuous Wavelet Transform and Alexnet-Deep Neural
# Network": the conventional method that they compare with.
# The paper's batch of 250 makes three steps an epoch; AdamW on small batches converges within minutes on a CPU.
# sweep=learning_rate and sweep=batch_size run the paper's own settings.
defaults:
  - override /data: arr_chf_nsr
  - override /transform: cwt
  - override /model: alexnet
  - override /optimizer: adamw

name: cwt_alexnet
model:
  weights: imagenet
trainer:
  max_epochs: 16
optimizer:
  lr: 0.0002
augment:
  shift: 0.5  # not in the paper; without it the network has learnt its 500 images by heart in 9 epochs
