# Signal: scaled to one size, for recorders whose gain says nothing.
defaults:
  - waveform
  - _self_

standardise: true
