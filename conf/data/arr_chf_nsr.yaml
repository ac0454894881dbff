# Arrhythmia, heart failure and normal rhythm, from mitdb, chfdb and nsrdb.
# The limits give the paper's 900 windows; null lifts them.
_target_: ecgdl.data.databases.arr_chf_nsr.database
signals_per_class: 30
windows_per_signal: 10
fs: 128
window_s: 3.90625  # 500 samples
leads: first  # in prediction; training takes each lead as a signal of its own
