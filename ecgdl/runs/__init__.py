"""From overrides to a finished run folder. This is the only package that sees Hydra."""
