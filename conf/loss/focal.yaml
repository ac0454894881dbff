_target_: ecgdl.training.Focal
gamma: 2.0
weighted: false
