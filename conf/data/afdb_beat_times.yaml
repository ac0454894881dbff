# AF against every other rhythm, from the times of afdb's beats alone.
_target_: ecgdl.data.databases.rhythms.afdb_beat_times
fs: 100
window_s: 10
intervals: 64
leads: first
