# Signal: the mean of model.count networks, of the kind that model/member= chooses.
# Each learns from its own share of every batch.
defaults:
  - _self_
  - member: xresnet1d

_target_: ecgdl.models.Ensemble
weights: null
count: 3
