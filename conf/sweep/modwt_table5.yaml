# @package _global_
# Methods, wavelets, features and T-wave gains, for experiment=modwt_synthetic.
# Table 5 of Maharaj and Alonso, under their protocol.
defaults:
  - override /split: paper

study:
  wavelet: db2
  features: varcor
report:
  figures: false
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.t_wave_gain: 1.25,1.5,1.75,2.0
      method: linear,quadratic,kullback_leibler,chernoff
      study.wavelet: haar,db2,db3,db4,sym4,coif1
      study.features: var,varcor,cor
