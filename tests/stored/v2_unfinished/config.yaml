name: synthetic_resnet1d
seed: 0
data_root: null
resume: null
save_folds: false
calibrate: false
sensitivity: 0.9
side: null
task:
  _target_: ecgdl.tasks.Classification
loss:
  _target_: ecgdl.training.Focal
  gamma: 2.0
  weighted: false
scheduler:
  _target_: torch.optim.lr_scheduler.StepLR
  step_size: 3
  gamma: 0.1
  interval: epoch
callbacks: {}
logger: {}
data:
  fs: 128
  window_s: 3.90625
  batch_size: 32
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
  num_workers: 0
  group_twins: true
  _target_: ecgdl.data.databases.synthetic.database
  subjects_per_class: 6
  duration_s: 12.0
  source_fs: 256
  t_wave_gain: 2.0
  variation: 0.08
  noise_mv: 0.02
  repetitions: 1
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
  by: null
  analysis: null
  columns: null
split:
  _target_: ecgdl.data.splits.holdout
  test_fraction: 0.25
  val_fraction: 0.2
  repeats: 1
transform:
  _target_: ecgdl.transforms.Waveform
  baseline_s: 1.0
  standardise: false
  relative: false
model:
  _target_: ecgdl.models.ResNet1d
  weights: null
  dropout: 0.2
  width: 2
  depth: 1
  kernel: 7
optimizer:
  name: adamw
  _target_: null
  lr: 0.0001
  momentum: 0.9
  weight_decay: 0.01
  schedule: cosine
  warmup: 0.1
  new_layer_factor: 1.0
trainer:
  max_epochs: 3
  objective: balanced_accuracy
  keep: best
  patience: null
  accelerator: auto
  devices: 1
  num_nodes: 1
  ddp: false
  precision: auto
  checkpoint_every: 1
format_version: 2
versions:
  ecgdl: 0.2.0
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
git_commit: 7f198936cb52b9181322f6f77c5655f37715af48-dirty
command: ecgdl train model=resnet1d model.width=2 model.depth=1 data.subjects_per_class=6
  trainer.max_epochs=3 loss=focal scheduler=step report.figures=false
