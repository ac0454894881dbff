# Recipe: readable ECGs, ventricular fibrillation and noise, for experiment=quality.
_target_: ecgdl.recipes.readable.database
resting: 9000
simulated: 9000
scenes: 0
fs: 128
window_s: 10
leads: first
