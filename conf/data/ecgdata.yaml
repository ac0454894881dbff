# The same signals from MathWorks' ECGData.mat.
defaults:
  - arr_chf_nsr
  - _self_

_target_: ecgdl.data.databases.arr_chf_nsr.ecgdata
path: ???
