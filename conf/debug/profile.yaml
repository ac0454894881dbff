# @package _global_
# One epoch, and where its time goes.
trainer:
  profiler: simple
  max_epochs: 1
