# Your own recordings, listed in a table of path, label and subject.
# See docs/own-data.md.
_target_: ecgdl.data.databases.manifest.database
path: ???
label: null  # the title of the column of labels, if it is not label; or a column of 0 and 1 for each class, as in [AF,MI]
source_fs: null  # Hz, for files that state none
unit: null  # V, mV or uV, for files that state none
gain: null  # in place of unit, for a converter's counts: how many make a mV
reader: null  # your own function from a path to an ecgdl.Record, as in mine.read
# What the model sees. An experiment whose method needs something else says so under own_data.
fs: ${oc.select:own_data.fs,128}
window_s: ${oc.select:own_data.window_s,3.90625}
min_s: ${oc.select:own_data.min_s,null}
leads: ${oc.select:own_data.leads,auto}
balance: 0.5
