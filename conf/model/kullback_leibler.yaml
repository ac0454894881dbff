# Spectra: the nearest class by the Kullback-Leibler distance.
_target_: ecgdl.models.SpectralDistance
measure: kullback_leibler
