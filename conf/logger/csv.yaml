# Writes the curves to logs/csv/version_0/metrics.csv in the run folder.
csv:
  _target_: pytorch_lightning.loggers.CSVLogger
  name: csv
