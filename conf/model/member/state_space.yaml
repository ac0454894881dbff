# The network of model=state_space, as in the shipped twelve_lead.
_target_: ecgdl.models.StateSpace1d
_partial_: true
dropout: 0.1
width: 160
depth: 4
