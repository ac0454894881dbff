# Annotated beats in the AAMI classes; de Chazal's DS1 is for training and DS2 for testing.
_target_: ecgdl.data.databases.mitdb.beats
fs: 180
window_s: 0.7
before_s: 0.3
leads: [MLII]
screen: false
paced: false
both_leads: false
