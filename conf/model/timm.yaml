# Image: the timm classifier that model.name= names; needs the timm extra.
_target_: ecgdl.models.Timm
weights: null  # imagenet: the weights that the name ends in
name: resnet18.a1_in1k
