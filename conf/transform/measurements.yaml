# Features: a resting ECG's rate, intervals and axes, and each lead's amplitudes and ST level.
_target_: ecgdl.analysis.features.RestingMeasurements
