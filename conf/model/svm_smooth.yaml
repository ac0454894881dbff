# Features: svm with a wider kernel and a harder margin, for dozens of features.
defaults:
  - svm
  - _self_

c: 3.0
gamma: 0.5
