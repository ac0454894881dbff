# A network for single beats, as in the shipped beats; needs data.intervals.
_target_: ecgdl.models.BeatNet
_partial_: true
widths: [32, 32, 32, 64]
strides: [2, 2, 2, 2]
dropout: 0.3
jitter_s: 0.008
