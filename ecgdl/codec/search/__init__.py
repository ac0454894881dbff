"""How the encoder looks for a small description. None of it is part of the format, so it may change freely."""
