# Annotated beats of mitdb in de Chazal's classes: DS1 for training and DS2 for testing.
_target_: ecgdl.data.databases.mitdb.beats
fs: 180
window_s: 0.7
before_s: 0.3
leads: [MLII]
screen: false
paced: false
both_leads: false
convention: de_chazal  # the escape beats j and e are N; or ec57, where they are S
