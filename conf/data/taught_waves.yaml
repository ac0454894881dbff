# Recipe: what the shipped waves learns from.
# LUDB, and single leads of PTB-XL whose waves are model-labelled by a run of experiment=ludb_waves.
_target_: ecgdl.recipes.taught_waves.database
teacher:
  _target_: ecgdl.load
  run: ???
each: 800
repeats: 3
fs: 250
window_s: 10
leads: first
screen: false
