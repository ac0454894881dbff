# @package _global_
# Every combination of statistics, for experiment=filterbank_af.
# Table IV of Turajlic and Softic.
report:
  figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: svm,lm_network
      transform.statistics: >-
        [mean],[variance],[skewness],
        [kurtosis],[mean,variance],[mean,skewness],
        [mean,kurtosis],[variance,skewness],[variance,kurtosis],
        [skewness,kurtosis],[mean,variance,skewness],[mean,variance,kurtosis],
        [mean,skewness,kurtosis],[variance,skewness,kurtosis],[mean,variance,skewness,kurtosis]
