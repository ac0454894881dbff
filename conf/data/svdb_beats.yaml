# Annotated beats of svdb in the AAMI classes, with many supraventricular ones.
# Its leads have no names.
_target_: ecgdl.data.databases.svdb.beats
fs: 180
window_s: 0.7
before_s: 0.3
leads: first
screen: false
