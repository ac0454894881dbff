# Features: the class with the nearest mean.
_target_: ecgdl.models.MinimumDistance
