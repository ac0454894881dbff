# Features: the median RR interval, and how the intervals differ from it.
_target_: ecgdl.transforms.Regularity
