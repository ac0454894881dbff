# @package _global_
# Single bands, for experiment=filterbank_af.
# Table II of Turajlic and Softic.
report:
  figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: svm,lm_network
      transform.use_bands: "[1],[2],[3],[4],[5],[6]"
