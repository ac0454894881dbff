# Signal: with large values compressed, for any gain and for large artefacts.
defaults:
  - waveform
  - _self_

compress: true
