# A class for each sample, from labelled intervals.
_target_: ecgdl.tasks.Segmentation
tolerances_ms: {}  # by class or boundary; P, QRS and T have the usual ones
other_tolerance_ms: 150
