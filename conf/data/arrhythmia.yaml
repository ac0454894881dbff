# Three-second segments of five rhythms, from mitdb and vfdb.
# Normal rhythm; ventricular couplet, tachycardia, bigeminy and fibrillation.
_target_: ecgdl.data.databases.arrhythmia.database
segments_per_class: 192
fs: 360
window_s: 3
leads: first
