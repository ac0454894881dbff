# Recipe: what the shipped af learns from.
# AF against every other rhythm: beat times of ltafdb, Challenge 2017, and single leads of PTB-XL.
_target_: ecgdl.recipes.rhythms.database
per_day: 900
ordinary: 7000
fs: 100
window_s: 10
intervals: 64
leads: first
