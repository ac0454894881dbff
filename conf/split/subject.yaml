# One hold-out, with no person on two sides: a quarter of the subjects is tested.
_target_: ecgdl.data.splits.holdout
test_fraction: 0.25
val_fraction: 0.2
repeats: 1
