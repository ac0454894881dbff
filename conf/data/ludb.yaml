# P, QRS and T as the cardiologists marked them. Each lead is an example.
_target_: ecgdl.data.databases.ludb.marked_waves
marked_leads: null  # all twelve; or as in [II]
fs: 250
window_s: 10
leads: first
screen: false
