# Three xresnets. Each learns from a third of every batch.
_target_: ecgdl.models.Ensemble
weights: null
count: 3
member:
  _target_: ecgdl.models.XResNet1d
  _partial_: true
  dropout: 0.2
  widths: [48, 64, 96, 128, 128, 128]
  strides: [2, 2, 2, 2, 1, 1]
