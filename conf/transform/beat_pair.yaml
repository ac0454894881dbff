# It needs data.typical_beat.
_target_: ecgdl.transforms.BeatPair
difference_only: false
