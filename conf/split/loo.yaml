# Leave one subject out, with no validation part.
_target_: ecgdl.data.splits.leave_one_out
val_fraction: 0.0
