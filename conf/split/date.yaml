# Train on the earlier recordings, and test on the later ones.
_target_: ecgdl.data.site_splits.by_date
by: date
test_from: null  # the first day that is tested, as in 2021-03-31
test_fraction: 0.25  # without test_from
val_fraction: 0.2
