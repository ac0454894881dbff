# Internal: ecgdl.train(transform=...) chooses it.
_target_: live
