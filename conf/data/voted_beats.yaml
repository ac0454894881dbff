# Recipe: leads of PTB-XL with model-labelled beats, for experiment=qrs.
# Single leads of PTB-XL, with model-labelled beats: those that most leads of the record show.
_target_: ecgdl.recipes.voted_beats.database
ordinary: 4000
simulated: 300
fs: 128
window_s: 10
leads: first
