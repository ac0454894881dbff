# Three state-space networks, as in the shipped twelve_lead. Each learns from a third of every batch.
_target_: ecgdl.models.Ensemble
weights: null
count: 3
member:
  _target_: ecgdl.models.StateSpace1d
  _partial_: true
  dropout: 0.1
  width: 160
  depth: 4
