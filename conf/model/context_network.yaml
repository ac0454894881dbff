# Recipe: the codec's network, for experiment=codec alone.
_target_: ecgdl.models.ContextNetwork
weights: null
widths: [48, 32]
