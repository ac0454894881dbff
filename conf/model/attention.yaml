# Signal: xresnet1d with two Transformer layers in place of its last two blocks.
defaults:
  - xresnet1d
  - _self_

widths: [48, 64, 96, 128]
strides: [2, 2, 2, 2]
attention: 2
