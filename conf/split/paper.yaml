# @package _global_
# The experiment's published protocol, even where it leaks.
# Its settings are under paper_split.
split: ${paper_split}
