# The prescribed parts, with no validation part taken from a small training part.
defaults:
  - official
  - _self_

val_fraction: 0.0
