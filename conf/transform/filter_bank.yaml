# Features: statistics of each frequency band's share of the energy.
_target_: ecgdl.transforms.FilterBank
bands: 6
use_bands: null  # as in [3,4,6]
statistics: null  # of mean, variance, skewness, kurtosis
taps: 60
frame_s: 5.0
