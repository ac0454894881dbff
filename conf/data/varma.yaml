# Simulated VAR against VARMA series, for the wavelet-variance paper's tables.
_target_: ecgdl.data.databases.varma.database
n_samples: 512
noise: 1  # the paper's noise structure: 1, 2 or 3
stationary: true
series_per_class: 50
repetitions: 10
fs: 1
window_s: ${.n_samples}
leads: [x1, x2]
screen: false
