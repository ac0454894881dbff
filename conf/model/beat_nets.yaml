# Three networks for single beats. They need data.intervals.
_target_: ecgdl.models.Ensemble
weights: null
count: 3
member:
  _target_: ecgdl.models.BeatNet
  _partial_: true
  widths: [32, 32, 32, 64]
  strides: [2, 2, 2, 2]
  dropout: 0.3
  jitter_s: 0.008
