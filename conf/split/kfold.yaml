# Cross-validation by subject: four folds, each with a validation part.
_target_: ecgdl.data.splits.kfold
folds: 4
val_fraction: 0.2
keep_train: false  # true: those whom the data prescribes for training are never tested
