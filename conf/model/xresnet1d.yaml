# Signal: a larger 1-D ResNet, for thousands of recordings.
_target_: ecgdl.models.XResNet1d
weights: null
dropout: 0.2
widths: [48, 64, 96, 128, 128, 128]
strides: [2, 2, 2, 2, 1, 1]
kernel: 5
attention: 0
