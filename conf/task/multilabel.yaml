# Any number of classes for each example, as in AF|MI.
_target_: ecgdl.tasks.Multilabel
