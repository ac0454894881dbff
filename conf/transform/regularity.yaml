_target_: ecgdl.transforms.Regularity
