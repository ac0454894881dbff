# Hold out each hospital in turn: a fold for each source, or for each value of a column.
_target_: ecgdl.data.site_splits.by_site
by: source
val_fraction: 0.2
only: null  # the sites that are held out, as in [oslo]; null for all
