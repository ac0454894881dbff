# Features: the shape of the beats, and whether a P wave repeats.
_target_: ecgdl.transforms.BeatShape
