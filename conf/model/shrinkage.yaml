# Features: a linear discriminant on all features, for many features and few subjects.
_target_: ecgdl.models.ShrinkageDiscriminant
shrinkage: null  # Ledoit and Wolf's estimate
