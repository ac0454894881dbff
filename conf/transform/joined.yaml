# Features: rhythm and filter_bank; +transform@transform.parts.NAME=OPTION adds a set.
defaults:
  - rhythm@parts.rhythm
  - filter_bank@parts.filter_bank
  - _self_

_target_: ecgdl.transforms.Joined
