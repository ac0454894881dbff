# @package _global_
# After optimizer.warmup, the rate stays at optimizer.lr; sgd's default.
optimizer:
  schedule: constant
