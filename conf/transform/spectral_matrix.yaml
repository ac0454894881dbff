# Spectra: the cross-spectra of the leads, for model=kullback_leibler or chernoff.
_target_: ecgdl.transforms.SpectralMatrix
bandwidth: 0.01  # cycles a sample
factors: null
