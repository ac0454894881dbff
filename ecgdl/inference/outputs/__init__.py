"""A class for each kind of answer."""
