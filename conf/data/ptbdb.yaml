# Infarction against healthy controls, from ptbdb's twelve leads.
# Samples 4096 to 12288 of one record a patient.
_target_: ecgdl.data.databases.ptbdb.database
start_s: 4.096
end_s: 12.288
fs: 1000
window_s: 8.192
hop_s: 4.096
leads: [i, ii, iii, avr, avl, avf, v1, v2, v3, v4, v5, v6]
