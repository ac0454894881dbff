# @package _global_
# The number of bands, for experiment=filterbank_af.
# Table I of Turajlic and Softic.
report:
  figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: svm,lm_network
      transform.bands: range(4,13)
