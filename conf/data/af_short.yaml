# Fibrillation (aftdb) against healthy subjects (fantasia, nsrdb), a minute each.
_target_: ecgdl.data.databases.af.database
classes:
  healthy: [fantasia, nsrdb]
  AF: [aftdb]
duration_s: 60
subjects_per_database: null
fs: 128
window_s: ${.duration_s}
leads: first
min_s: 10
