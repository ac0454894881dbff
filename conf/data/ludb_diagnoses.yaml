# LUDB's twelve-lead records, with several diagnoses each.
# The diagnoses go by PTB-XL's names where it has them.
_target_: ecgdl.data.databases.ludb.diagnoses
fs: 100
window_s: 10
leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
screen: false
