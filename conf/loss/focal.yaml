# Cross-entropy that counts easy examples less.
_target_: ecgdl.training.Focal
gamma: 2.0
weighted: false
