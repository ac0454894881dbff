# Signal: a beat's difference from the typical one; needs data.typical_beat.
defaults:
  - waveform
  - _self_

baseline_s: null
relative: true
