# Same as no logger.
# TensorBoard is always written.
_target_: null
