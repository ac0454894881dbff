# @package _global_
# The same two batches in every epoch: a sound network's loss goes to nearly 0.
trainer:
  overfit_batches: 2
  max_epochs: 50
  keep: last
