# Internal: ecgdl.train(model=...) chooses it.
_target_: live
weights: null
