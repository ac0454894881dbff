# Features: svm with a wide kernel and a soft margin, for a class of few subjects.
defaults:
  - svm
  - _self_

c: 0.3
gamma: 0.3
