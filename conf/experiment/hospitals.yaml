# @package _global_
# Ten findings in PTB-XL, Chapman, LUDB and ptbdb, with each database held out in turn.
# They are findings that PTB-XL and at least one of the others label. See docs/study.md.
defaults:
  - override /data: combined
  - override /split: site
  - override /transform: waveform
  - override /model: xresnet1d

name: hospitals
data:
  sources:
    ptbxl: {labels: all}
    chapman: {hospital: shaoxing}  # Ningbo labels no fibrillation
    ludb: ludb_diagnoses
    ptbdb: ptbdb
  classes: [AFIB, SBRAD, STACH, 1AVB, CRBBB, CLBBB, IRBBB, LAFB, LVH, MI]
  map:
    ptbdb: {infarction: MI}
  covariates: [age, sex]
  band: [0.5, 40]
  window_s: 10
  min_s: 8  # ptbdb's stretches are shorter than the others' records
  screen: false
  batch_size: 64
  epoch_size: 16000  # so that the fold without PTB-XL gets as many steps as the others
split:
  val_fraction: 0.1
optimizer:
  lr: 0.004
  weight_decay: 0.1
augment:
  crop: 0.32
  gain: 0.2
  lead_dropout: 0.08
trainer:
  max_epochs: 8
  keep: last
  check_val_every_n_epoch: 4
report:
  columns: [auroc, auprc]
