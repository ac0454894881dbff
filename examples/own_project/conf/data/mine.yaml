_target_: mine.database
n_subjects: 120
t_wave_gain: 2.0
