# Arrhythmia, heart failure and normal rhythm, from MathWorks' ECGData.mat.
defaults:
  - arr_chf_nsr
  - _self_

_target_: ecgdl.data.databases.arr_chf_nsr.ecgdata
path: ???
