# Fibrillation against healthy subjects, an hour each: the filter-bank paper's data.
# 38 Fantasia subjects, and a stretch of fibrillation in 38 ltafdb subjects.
_target_: ecgdl.data.databases.af.database
classes:
  healthy: [fantasia]
  AF: [ltafdb]
duration_s: 3600
subjects_per_database: 38
fs: 128
window_s: ${.duration_s}
leads: first
min_s: 10  # so that the model also takes shorter recordings
