# LUDB, svdb and some of PTB-XL, without labels.
_target_: ecgdl.data.databases.codec_records.database
resting: 200
