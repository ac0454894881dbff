# Features: the irregularity and entropy of the RR intervals.
_target_: ecgdl.transforms.Rhythm
