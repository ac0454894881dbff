# Features: the votes of the k nearest examples.
_target_: ecgdl.models.NearestNeighbours
k: 5
