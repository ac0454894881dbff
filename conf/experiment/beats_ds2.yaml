# @package _global_
# Recipe: that of beats, trained on both leads of DS1 alone, and scored on DS2.
defaults:
  - beats
  - override /data: mitdb_beats
  - _self_

name: beats_ds2
data:
  both_leads: true
trainer:
  max_epochs: 1
