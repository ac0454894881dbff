# Signal: the window without its baseline; the usual input of a 1-D network.
_target_: ecgdl.transforms.Waveform
baseline_s: 1.0
standardise: false
relative: false
