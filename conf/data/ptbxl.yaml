_target_: ecgdl.data.databases.ptbxl.database
high_rate: false
fs: 100
window_s: 10
leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
screen: false
