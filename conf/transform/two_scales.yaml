# Signal: each lead twice, in units of the window's size and of the size nearby; for any gain.
_target_: ecgdl.transforms.TwoScales
