# Features: premature beats, and beats of an unusual shape.
_target_: ecgdl.transforms.Ectopy
