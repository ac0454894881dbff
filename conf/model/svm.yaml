# Features: a support vector machine with a Gaussian kernel.
_target_: ecgdl.models.Svm
c: 1.0
gamma: 1.0  # divided by the number of features
