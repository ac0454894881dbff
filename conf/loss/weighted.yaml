# Cross-entropy in which rare classes weigh more.
# Classes weigh inversely to their share of the training part.
defaults:
  - cross_entropy
  - _self_

weighted: true
