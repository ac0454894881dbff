# SGD with momentum, at a constant rate.
name: sgd  # or any other of torch.optim
_target_: null  # in place of name
lr: 0.001
momentum: 0.9
weight_decay: 0.0001
schedule: constant  # scheduler= sets or replaces it
warmup: 0.0
new_layer_factor: 1.0
