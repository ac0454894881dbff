# Image: a small convolutional network, which trains quickly on a CPU.
_target_: ecgdl.models.SmallCnn
weights: null
dropout: 0.2
width: 16
bands: 2
