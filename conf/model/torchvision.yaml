# Image: the torchvision classifier that model.name= names, by default resnet18.
_target_: ecgdl.models.Torchvision
weights: null
name: resnet18
