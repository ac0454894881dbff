# Classes weigh inversely to their share of the training part.
_target_: ecgdl.training.CrossEntropy
weighted: true
smoothing: 0.0
