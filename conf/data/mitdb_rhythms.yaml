# AF against every other rhythm but flutter, in all of mitdb.
_target_: ecgdl.data.databases.rhythms.mitdb_rhythms
fs: 100
window_s: 10
leads: first
