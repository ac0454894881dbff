_target_: ecgdl.models.UNet1d
weights: null
widths: [32, 32, 32, 64, 64, 64]
kernel: 5
