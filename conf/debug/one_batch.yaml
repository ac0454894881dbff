# @package _global_
# One batch of training and of validation: does it run at all?
trainer:
  fast_dev_run: true
