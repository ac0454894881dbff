# @package _global_
# Atrial fibrillation from the energy in frequency bands (Turajlic and Softic).
# "A Study of Filter-Bank Processing of ECG Signal for Diagnostic Applications".
defaults:
  - override /data: af_long
  - override /split: repeated
  - override /transform: filter_bank
  - override /model: svm

name: filterbank_af
paper_split:  # the paper's protocol does not leak, so it is the default too
  _target_: ecgdl.data.splits.holdout
  test_fraction: 0.4
  val_fraction: 0.0
  repeats: 50
report:
  columns: [balanced_accuracy, median_accuracy, median_balanced_accuracy, median_recall_AF, median_recall_healthy,
            median_recall_A, median_recall_N]
own_data:
  window_s: 60
  min_s: 10
