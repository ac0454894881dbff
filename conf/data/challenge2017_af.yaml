# Fibrillation against normal rhythm on one kind of recorder, from Challenge 2017.
defaults:
  - challenge2017
  - _self_

classes: [N, A]
