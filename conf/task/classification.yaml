# One class for each example.
_target_: ecgdl.tasks.Classification
