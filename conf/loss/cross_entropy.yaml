# The usual loss for classes.
_target_: ecgdl.training.CrossEntropy
weighted: false
smoothing: 0.0
