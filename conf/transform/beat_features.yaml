# Features: rhythm, beat_shape and ectopy together.
defaults:
  - rhythm_and_shape
  - ectopy@parts.ectopy
