# Rebuild the signal from few numbers, as in experiment=wavelet_compressor.
_target_: ecgdl.tasks.Compression
