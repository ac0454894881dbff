_target_: ecgdl.training.CrossEntropy
weighted: false
smoothing: 0.1
