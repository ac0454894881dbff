# @package _global_
# Recipe: the shipped waves.
# data.teacher.run=RUN and model.weights=RUN name a run of ludb_waves.
defaults:
  - ludb_waves
  - override /data: taught_waves
  - _self_

name: waves
optimizer:
  lr: 0.003
augment:
  stretch: 0.3
  noise_db: [-5, 24]
trainer:
  max_epochs: 8
