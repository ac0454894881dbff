# See experiment=wavelet_compressor.
_target_: ecgdl.tasks.Compression
