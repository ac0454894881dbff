name: synthetic_small_cnn
seed: 0
data_root: null
resume: null
save_folds: false
calibrate: false
side: null
data:
  batch_size: 8
  hop_s: null
  min_s: null
  before_s: null
  rr: []
  typical_beat: false
  drop_test: false
  leads:
  - vx
  screen: true
  balance: 0.0
  epoch_size: null
  _target_: ecgdl.data.synthetic.database
  subjects_per_class: 8
  duration_s: 12.0
  source_fs: 256
  t_wave_gain: 2.0
  variation: 0.08
  noise_mv: 0.02
  repetitions: 1
  fs: 128
  window_s: 3.90625
augment:
  shift: 0.0
  crop: 1.0
  stretch: 0.0
  gain: 0.0
  polarity: 0.0
  lead_dropout: 0.0
  noise: 0.0
  noise_db:
  - 6
  - 24
paper_split:
  _target_: ecgdl.data.splits.random_windows
report:
  figures: false
  analysis: null
  columns: null
split:
  _target_: ecgdl.data.splits.kfold
  folds: 2
  val_fraction: 0.2
transform:
  _target_: ecgdl.transforms.Scalogram
  wavelet: amor
  voices: 12
  size: 32
  style: matlab
  pdf: null
model:
  _target_: ecgdl.models.SmallCnn
  weights: null
  dropout: 0.2
  width: 2
  bands: 2
optimizer:
  name: adamw
  lr: 0.01
  momentum: 0.9
  weight_decay: 0.01
  schedule: cosine
  warmup: 0.1
  new_layer_factor: 1.0
trainer:
  max_epochs: 6
  objective: balanced_accuracy
  keep: best
  patience: null
  accelerator: auto
  devices: 1
  num_nodes: 1
  ddp: false
  precision: 32
  checkpoint_every: 1
versions:
  ecgdl: 0.1.0
  python: 3.11.7
  torch: 2.14.1
  torchvision: 0.29.1
  pytorch-lightning: 2.6.6
  torchmetrics: 1.9.0
  hydra-core: 1.3.8
  numpy: 2.4.6
  scipy: 1.17.1
  scikit-learn: 1.9.1
  PyWavelets: 1.9.0
  wfdb: 4.3.1
git_commit: null
command: python train.py model=small_cnn model.width=2 transform.size=32 optimizer.lr=0.01
  data.subjects_per_class=8 report.figures=false trainer.precision=32 data.batch_size=8
  trainer.max_epochs=6 split=kfold split.folds=2
