# Logs to MLflow; needs pip install 'ecgdl[mlflow]'.
mlflow:
  _target_: pytorch_lightning.loggers.MLFlowLogger
  experiment_name: ecgdl
  run_name: ${name}
  tracking_uri: ${oc.env:MLFLOW_TRACKING_URI,'sqlite:///mlflow.db'}
