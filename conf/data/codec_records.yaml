# Recipe: what the codec's network learns from.
# LUDB, svdb and some of PTB-XL, without labels.
_target_: ecgdl.recipes.codec_records.database
resting: 200
