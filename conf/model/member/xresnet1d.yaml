# The network of model=xresnet1d.
_target_: ecgdl.models.XResNet1d
_partial_: true
dropout: 0.2
widths: [48, 64, 96, 128, 128, 128]
strides: [2, 2, 2, 2, 1, 1]
