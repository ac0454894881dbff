# docs/configuration.md explains the keys.
defaults:
  - _self_
  - data: synthetic
  - split: subject
  - transform: cwt
  - model: alexnet
  - optimizer: adamw
  - trainer: default
  - task: null
  - loss: null
  - scheduler: null
  - callbacks: null
  - logger: null
  - experiment: null
  - method: null
  - sweep: null
  - debug: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${hydra:runtime.choices.data}_${hydra:runtime.choices.model}
seed: 0
data_root: ${oc.env:ECGDL_DATA,null}  # null: the user's cache folder
resume: null  # the folder of an unfinished run
save_folds: false
calibrate: false  # fit a temperature to the validation part
linear_probe: false  # with model.weights: train the last layer alone
sensitivity: 0.9  # of the operating point, which is chosen on the validation part
side: null  # a feature set that feeds a network beside its transform

# Without an option or a _target_ here: the task of the labels, its loss, and optimizer.schedule.
task:
  _target_: null
loss:
  _target_: null
scheduler:
  _target_: null
# Each name holds a _target_ and its arguments. TensorBoard is always written.
callbacks: {}
logger: {}

# What every data option has; it adds its own keys.
data:
  fs: null
  window_s: null
  batch_size: 32
  hop_s: null
  min_s: null
  band: null  # a band-pass in Hz, as in [0.5,40]
  notch: null  # a frequency to take out, as in 50
  covariates: []  # columns or attributes that the model gets beside the ECG, as in [age,sex]
  before_s: null  # set: a window per beat, starting this long before its R peak
  rr: []
  intervals: 0  # that many RR intervals about a window are side features
  detector: energy  # or qrs, the shipped network
  every_beat: false  # the first and last too, whose windows overhang
  typical_beat: false
  typical_every_s: null
  drop_test: false  # leave out the test part that the data prescribes, to cross-validate settings on the rest
  leads: auto
  lead_slots: []  # set: the model has these leads, and takes whichever of them a recording has
  label_fraction: 1.0  # the share of the training subjects that is kept
  screen: true  # leave out windows that are missing, flat or clipped
  balance: 0.0
  balance_subjects: 0.0
  epoch_size: null
  num_workers: 0
  group_twins: true  # subjects who share a signal stay on one side

# Random changes to a network's training windows; these values turn each one off.
augment:
  shift: 0.0
  crop: 1.0
  stretch: 0.0
  gain: 0.0
  polarity: 0.0
  lead_dropout: 0.0
  few_leads: 0.0
  noise: 0.0
  artefacts: 0.0
  mixup: 0.0
  noise_db: [6, 24]

# How the saved model is applied to a recording.
predict:
  quality: false  # the quality screen: refuse noise and whatever else is no readable ECG
  episodes_of: null  # a class, whose episodes and burden are given
  join_leads: false  # a model of one lead gives one answer from several
  remove_hum: false  # take out the hum of the mains first, if there is any
  sustain_runs: false  # N beats are S throughout a fast, steady run that starts abruptly

# What split=paper means: by default a random 5:1 split of windows. An experiment sets its own paper's protocol here.
paper_split:
  _target_: ecgdl.data.splits.random_windows

report:
  figures: true  # the report's plots
  by: null  # the attributes to break results down by; null: age, sex and device, where known
  analysis: null  # a function that adds a method's own tables
  columns: null  # the metrics in a sweep's table

hydra:
  output_subdir: null
  run:
    dir: outputs/${oc.env:ECGDL_RUN_ID}
  sweep:
    dir: outputs/sweep_${oc.env:ECGDL_SWEEP_ID}
  callbacks:
    table:
      _target_: ecgdl.runs.sweep.SweepTable
