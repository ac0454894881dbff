# Its stretches last 2.56 s at 100 Hz.
_target_: ecgdl.models.StateSpace1d
weights: null
dropout: 0.1
width: 160
depth: 4
stride: 4
span: 64
modes: 8
