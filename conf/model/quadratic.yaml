# Features: a quadratic discriminant, which selects its features stepwise.
defaults:
  - linear
  - _self_

quadratic: true
