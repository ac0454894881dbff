# @package _global_
# Fine-tunes the shipped twelve_lead on your recordings: add data.path=FOLDER.
# Or add data=manifest data.path=FILE.
defaults:
  - /transform@side: regularity
  - override /data: folder
  - override /transform: waveform
  - override /model: state_spaces

name: finetune
model:
  weights: twelve_lead
data:
  fs: 100
  window_s: 10
  hop_s: null
  min_s: 2.5
  leads: all
  lead_slots: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
  batch_size: 48  # 16 for each member
optimizer:
  lr: 0.0005
  new_layer_factor: 10
  weight_decay: 0.05
augment:
  crop: 0.256
  stretch: 0.05
  gain: 0.1
  lead_dropout: 0.05
trainer:
  max_epochs: 30
  min_epoch_batches: 5  # so at least 150 steps, however few the recordings
  keep: last  # a small validation part picks an epoch by chance
  check_val_every_n_epoch: 10
