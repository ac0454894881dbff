# Features: rhythm and beat_shape together, for atrial fibrillation.
defaults:
  - rhythm@parts.rhythm
  - beat_shape@parts.beat_shape
  - _self_

_target_: ecgdl.transforms.Joined
