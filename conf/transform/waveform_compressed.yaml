# For any gain, and for recordings with large artefacts.
defaults:
  - waveform
  - _self_

compress: true
