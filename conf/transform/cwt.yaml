# Image: a colour scalogram of 227 × 227, as MATLAB makes it.
_target_: ecgdl.transforms.Scalogram
wavelet: amor  # or morse
voices: 12
size: 227
style: matlab  # or unsaturated, gray
pdf: null
