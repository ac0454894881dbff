# Signal: a beat, and its difference from the typical one; needs data.typical_beat.
_target_: ecgdl.transforms.BeatPair
difference_only: false
