# A folder of records of the PhysioNet Challenges 2020 and 2021, labelled by #Dx: codes.
_target_: ecgdl.data.databases.challenge2021.database
path: ???
classes: null  # as in [AFIB,164909002]; null for all
hospital: null  # only the records of shaoxing, or of ningbo; null for all
fs: 100
window_s: 10
min_s: 5
leads: all
screen: false
