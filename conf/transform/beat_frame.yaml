# Signal: one beat about its median, for model=wavelet_encoder.
_target_: ecgdl.transforms.BeatFrame
