# @package _global_
# Methods, wavelets and features, for experiment=modwt_mi.
# Table 2 of Maharaj and Alonso, under their protocol.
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
      method: linear,quadratic,kullback_leibler,chernoff
      study.wavelet: haar,db2,db3,db4,sym4,coif1
      study.features: var,varcor,cor
