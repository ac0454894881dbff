# Recipe: readable ECGs, ventricular fibrillation and noise, for experiment=quality.
# Readable ECGs, ventricular fibrillation or flutter, and noise or other signals.
_target_: ecgdl.recipes.readable.database
resting: 9000
simulated: 9000
fs: 128
window_s: 10
leads: first
