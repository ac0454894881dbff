# TensorBoard is always written; this adds nothing.
_target_: null
