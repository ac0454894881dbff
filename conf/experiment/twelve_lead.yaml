# @package _global_
# The shipped model of that name: PTB-XL's statements and superclasses, from any of the twelve leads.
defaults:
  - ptbxl_xresnet
  - override /model: ensemble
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
  emphasis: {NORM: 3, MI: 3, STTC: 3, CD: 3, HYP: 3}
augment:
  gain: 0.08
  lead_dropout: 0.03
  few_leads: 0.25
trainer:
  max_epochs: 78  # 26 for each member
  check_val_every_n_epoch: 26
