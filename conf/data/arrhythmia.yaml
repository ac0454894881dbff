# Normal rhythm, ventricular couplet, tachycardia and bigeminy from mitdb; fibrillation from vfdb.
_target_: ecgdl.data.databases.arrhythmia.database
segments_per_class: 192
fs: 360
window_s: 3
leads: first
