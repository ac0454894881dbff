# Signal: the bands of a scalogram as channels, for long or multi-lead recordings.
# Time keeps its resolution, and a 1-D network takes it.
_target_: ecgdl.transforms.ScalogramStrip
high_hz: 32.0
low_hz: 2.0
bands: 16
omega: 2.5
step: 2
pdf: null  # or window
