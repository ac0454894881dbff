# PTB-XL's twelve-lead records, with their superclasses, statements or ages.
_target_: ecgdl.data.databases.ptbxl.database
labels: superclasses  # or subclasses, diagnostic, form, rhythm, statements, all, age
high_rate: false
fs: 100
window_s: 10
leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
screen: false
