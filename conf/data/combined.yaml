# Several sources as one, such as hospitals: data.sources=[ptbxl,chapman,oslo.csv].
# See docs/study.md.
_target_: ecgdl.data.databases.combined.combine
sources: ???  # data options, manifests or folders; with settings as in {data:ptbxl,labels:rhythm}
classes: null  # those to keep, as in [AFIB,MI]; null for all
map: null  # labels whose names differ, as in {AF:AFIB,ptbdb:{infarction:MI}}
weights: null  # how many times as often a source's examples are drawn, as in {chapman:2}
# For each source of your own that does not say otherwise.
label: null
source_fs: null
unit: null
# What is null here comes from the sources: the lowest rate, the shortest window and the leads that all have.
fs: ${oc.select:own_data.fs,null}
window_s: ${oc.select:own_data.window_s,null}
min_s: ${oc.select:own_data.min_s,null}
leads: ${oc.select:own_data.leads,null}
screen: null
