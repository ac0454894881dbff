# A control: healthy subjects on both sides, so whatever tells the classes apart is not fibrillation.
_target_: ecgdl.data.databases.af.database
classes:
  fantasia: [fantasia]
  nsrdb: [nsrdb]
duration_s: 60
subjects_per_database: null
fs: 128
window_s: ${.duration_s}
leads: first
