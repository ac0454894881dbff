# AdamW, with a warm-up and a cosine schedule.
name: adamw  # or any other of torch.optim
_target_: null  # in place of name
lr: 0.0001
momentum: 0.9
weight_decay: 0.01
schedule: cosine  # scheduler= sets or replaces it
warmup: 0.1
new_layer_factor: 1.0
