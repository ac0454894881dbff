# Several devices or machines, with a process for each device.
# data.batch_size is per process. See docs/scale.md.
defaults:
  - default
  - _self_

devices: 2
ddp: true
