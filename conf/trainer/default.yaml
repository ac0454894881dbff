# One device: a graphics card if there is one, else the CPU.
# Any other argument of Lightning's Trainer can be added, as in +trainer.gradient_clip_val=1.
max_epochs: 8
min_epoch_batches: 0  # a training part that fills fewer is repeated within an epoch
objective: auto  # on the validation part; auto is the task's
keep: best  # or last
patience: null  # set: stop early, after that many epochs without a better one
accelerator: auto
devices: 1
num_nodes: 1
ddp: false
precision: auto  # bf16 where the processor has it, else fp32
checkpoint_every: 1
