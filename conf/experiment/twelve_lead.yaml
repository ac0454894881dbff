# @package _global_
# Recipe: the shipped twelve_lead.
# It gives PTB-XL's statements and superclasses, from any of the twelve leads.
defaults:
  - ptbxl_xresnet
  - /transform@side: regularity
  - override /task: labels_and_beats
  - override /model: state_spaces
  - override /loss: cross_entropy
  - _self_

name: twelve_lead
data:
  labels: all
  leads: all
  lead_slots: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
  min_s: 2.5
  batch_size: 192  # 64 for each member
loss:
  emphasis: {NORM: 2, MI: 2, STTC: 2, CD: 2, HYP: 2}
optimizer:
  lr: 0.005
  weight_decay: 0.05
augment:
  crop: 0.256
  lead_dropout: 0.03
  few_leads: 0.15
trainer:
  max_epochs: 96  # 32 for each member
  check_val_every_n_epoch: 24
predict:
  quality: true
  remove_hum: true
