# A number for each example.
_target_: ecgdl.tasks.Regression
