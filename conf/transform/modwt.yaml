# Features: wavelet variances of each lead, and correlations of each pair.
# A table's sweep varies study.*, which its baselines can ignore.
_target_: ecgdl.transforms.WaveletMoments
wavelet: ${oc.select:study.wavelet,db2}  # haar, db2, db3, db4, sym4, coif1
features: ${oc.select:study.features,varcor}  # var, cor, varcor
band_hz: null
last_level: null
stabilise: false
factors: null
