# No labels: the network learns to match the two halves of a window.
_target_: ecgdl.tasks.Pretraining
temperature: 0.2
