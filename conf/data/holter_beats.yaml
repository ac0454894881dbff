# Recipe: what the shipped beats learns from.
# Both leads of mitdb and svdb, and model-labelled beats of PTB-XL, in de Chazal's classes.
_target_: ecgdl.recipes.holter_beats.database
ordinary: 3000
test: ptbxl  # or svdb, or ds2
fs: 128
window_s: 1.0
before_s: 0.5
leads: first
screen: false
