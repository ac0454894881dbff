weight_norms:
  _target_: mine.WeightNorms
