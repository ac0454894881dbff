# Twelve-lead records of the Shaoxing and Ningbo hospitals, with several findings each.
# The findings go by PTB-XL's names where it has them.
_target_: ecgdl.data.databases.chapman.database
classes: null  # as in [AFIB,SBRAD]; null for all
max_records: null
hospital: null  # shaoxing or ningbo; null for both
fs: 100
window_s: 10
leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
screen: false
