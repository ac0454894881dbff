# Signal: a state-space network, for twelve leads at 100 Hz.
# Its stretches last 2.56 s at that rate.
_target_: ecgdl.models.StateSpace1d
weights: null
dropout: 0.1
width: 160
depth: 4
stride: 4
span: 64
modes: 8
