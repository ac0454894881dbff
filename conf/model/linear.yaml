# Features: a linear discriminant, which selects its features stepwise.
_target_: ecgdl.models.Discriminant
quadratic: false
stepwise: true
max_features: 20
patience: 3
