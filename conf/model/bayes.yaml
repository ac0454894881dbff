# Features: Gaussian classes, each with its own covariance, on all features.
_target_: ecgdl.models.Discriminant
quadratic: true
stepwise: false
