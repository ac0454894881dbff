# Cross-entropy with softened labels, against overconfidence.
defaults:
  - cross_entropy
  - _self_

smoothing: 0.1
