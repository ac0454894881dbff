"""A module per database. Each has a function that returns a `Database`, which a file in conf/data names."""
