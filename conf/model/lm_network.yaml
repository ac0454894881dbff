# Features: one hidden layer, fitted by Levenberg-Marquardt.
_target_: ecgdl.models.LmNetwork
hidden: 6
decay: 0.01
steps: 50
