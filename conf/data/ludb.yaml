# LUDB's P waves, QRS complexes and T waves, for segmentation.
# Each lead is an example, as the cardiologists marked it.
_target_: ecgdl.data.databases.ludb.marked_waves
marked_leads: null  # all twelve; or as in [II]
fs: 250
window_s: 10
leads: first
screen: false
