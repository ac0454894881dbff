_target_: mine.LearntFilters
n_filters: 8
length_s: 0.1
