# Signal: a U-Net that marks each sample as none, beat, VF or noise; for experiment=monitor.
_target_: ecgdl.models.Monitor
weights: null
widths: [32, 32, 32, 48, 48, 64, 64, 64]
kernel: 5
