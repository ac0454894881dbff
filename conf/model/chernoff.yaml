# Spectra: the nearest class by the Chernoff distance.
defaults:
  - kullback_leibler
  - _self_

measure: chernoff
alpha: 0.3
