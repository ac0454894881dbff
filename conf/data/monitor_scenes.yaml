# Recipe: scenes of real beats in simulated rhythms, with noise, faults and fibrillation.
_target_: ecgdl.recipes.monitor.database
scenes: 80000
resting: 4500
hand_held: 3000
fs: 128
window_s: 16
leads: first
