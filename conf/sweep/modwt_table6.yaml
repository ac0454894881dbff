# @package _global_
# Methods, wavelets, features and noise in 512 samples, for experiment=modwt_varma.
# Table 6 of Maharaj and Alonso, under their protocol.
defaults:
  - override /split: paper

study:
  wavelet: db2
  features: varcor
report:
  figures: false
data:
  n_samples: 512
  repetitions: 100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.stationary: true,false
      data.noise: 1,2,3
      method: linear,quadratic,kullback_leibler,chernoff
      study.wavelet: haar,db2,db3,db4,sym4,coif1
      study.features: var,varcor,cor
