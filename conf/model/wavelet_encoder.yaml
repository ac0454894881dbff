# Signal: encodes a beat as a few wavelets; for experiment=wavelet_compressor.
_target_: ecgdl.models.WaveletEncoder
weights: null
neurons: 4
width: 256
refine_steps: 5
optimizer: lm  # of the refining steps; or cg
restarts: 1  # rounds in which each neuron may move elsewhere; 0 is five times as fast
wide: true  # scales up to 48 ticks; the paper stops at 16
bits: [8, 4, 10]  # shift, scale, weight
