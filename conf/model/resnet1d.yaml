# Signal: a small 1-D ResNet for windows of any length; a good first network.
_target_: ecgdl.models.ResNet1d
weights: null
dropout: 0.2
width: 16
depth: 4
kernel: 7
