# Validates, scores and saves a moving average of the weights.
average:
  _target_: ecgdl.training.averaging.MovingAverage
  decay: 0.99  # a step; it then remembers about 100 steps
