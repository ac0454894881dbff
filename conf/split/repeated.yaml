# 50 hold-outs of 40% of the subjects, with no validation part.
defaults:
  - subject
  - _self_

test_fraction: 0.4
val_fraction: 0.0
repeats: 50
