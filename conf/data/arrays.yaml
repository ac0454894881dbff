# Your own array of examples in one file, with their labels.
# See docs/own-data.md.
_target_: ecgdl.data.databases.arrays.database
path: ???
labels: null  # a table with a row for each example; null if the labels are in path
label: null  # their column, by name or number (-1 is the last), or a list of columns
subject: null  # the column of subjects
key: null  # the array's name in the file
source_fs: null  # Hz
unit: null  # V, mV or uV
gain: null  # in place of unit: the counts that make a mV
lead_names: null  # as in [I,II,V1]
# What is null here comes from the examples.
fs: ${oc.select:own_data.fs,null}
window_s: ${oc.select:own_data.window_s,null}
min_s: ${oc.select:own_data.min_s,null}
leads: ${oc.select:own_data.leads,auto}
screen: false
