# A control: healthy subjects of two databases, told apart only by their recorders.
_target_: ecgdl.data.databases.af.database
classes:
  fantasia: [fantasia]
  nsrdb: [nsrdb]
duration_s: 60
subjects_per_database: null
fs: 128
window_s: ${.duration_s}
leads: first
