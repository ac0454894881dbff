# Image: the scalogram of the signal's extreme-value density (PDF-CWT).
defaults:
  - cwt
  - _self_

pdf: record  # μ and σ per record, or per window
