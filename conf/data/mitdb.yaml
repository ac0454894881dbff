# Unlabelled beats of mitdb, found by the detector, for the compressor.
_target_: ecgdl.data.databases.mitdb.recordings
duration_s: 300  # of each record; null for all
fs: 250
window_s: 1.024
leads: first
