# Challenge 2017's hand-held records: normal, fibrillation, other rhythm or too noisy.
# One example per record, of up to a minute.
_target_: ecgdl.data.databases.challenge2017.database
classes: [N, A, O, "~"]
fs: 128
window_s: 60
min_s: 8
leads: first
screen: false  # every record is scored
