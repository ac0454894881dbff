# @package _global_
# After optimizer.warmup, the rate falls to 0 along a cosine; adamw's default.
optimizer:
  schedule: cosine
