# @package _global_
# cwt_alexnet on the signal's extreme-value density, as Al-Bayati et al. propose.
defaults:
  - cwt_alexnet
  - override /transform: pdf_cwt

name: pdf_cwt_alexnet
