# Internal: data in memory, which ecgdl.train(data=...) chooses.
# What is null here comes from the data.
_target_: live
fs: ${oc.select:own_data.fs,null}
window_s: ${oc.select:own_data.window_s,null}
min_s: ${oc.select:own_data.min_s,null}
leads: ${oc.select:own_data.leads,auto}
screen: false
