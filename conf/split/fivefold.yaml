# Five folds of subjects with no validation part, for classical estimators.
_target_: ecgdl.data.splits.kfold
folds: 5
val_fraction: 0.0
