# Signal: a network on the signal plus one on RR intervals; needs data.intervals.
_target_: ecgdl.models.RhythmNet
weights: null
widths: [16, 32, 32, 32, 64]
strides: [2, 2, 2, 2, 2]
jitter_s: 0.015
