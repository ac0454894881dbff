# Simulated hearts with a normal or a hyperacute T wave, which need no files.
_target_: ecgdl.data.databases.synthetic.database
subjects_per_class: 60
duration_s: 12.0
source_fs: 256
t_wave_gain: 2.0
variation: 0.08
noise_mv: 0.02
repetitions: 1
fs: 128
window_s: 3.90625
leads: [vx]
