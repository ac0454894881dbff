# Image: AlexNet; model.weights=imagenet starts it pretrained.
_target_: ecgdl.models.AlexNet
weights: null  # imagenet, a file, a run folder, or null to train from scratch
dropout: 0.5
