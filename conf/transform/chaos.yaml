# Features: the correlation dimension and the largest Lyapunov exponent.
_target_: ecgdl.transforms.Chaos
dimension: 8
lag_s: 0.083
theiler_s: 0.0
threshold: 0.1
wolf_dimension: 4
wolf_lag_s: 0.167  # 60 samples at 360 Hz
evolve_s: 0.069  # 25
min_separation_mv: 0.01
max_separation: 0.15  # of the signal's range
max_angle_deg: 30
