# Your own WFDB records, with waves marked as ( p ) ( N ) ( t ) in their annotation files.
_target_: ecgdl.data.databases.waves.database
path: ???
annotator: ???
longest_gap_s: 2.0
fs: 250
window_s: 10
min_s: 2
