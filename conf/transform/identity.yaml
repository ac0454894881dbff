# Signal: the window as it is, in mV.
_target_: torch.nn.Identity
