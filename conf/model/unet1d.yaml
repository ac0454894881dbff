# Signal: a U-Net, which gives a class for each sample; for task=segmentation.
_target_: ecgdl.models.UNet1d
weights: null
widths: [32, 32, 32, 64, 64, 64]
kernel: 5
