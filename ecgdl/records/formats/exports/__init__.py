"""A small reader for each known export. It gives None for a file that lacks its signature."""

from ecgdl.records.formats.exports import (
    biopac,
    biosppy,
    labchart,
    openbci,
    opensignals,
    physiozoo,
    shimmer,
    watches,
    withings,
)

# Each takes the path, the first lines and an iterator over the rest.
TEXT_EXPORTS = (
    opensignals.from_text,
    biosppy.from_text,
    biopac.from_text,
    labchart.from_text,
    openbci.from_text,
    physiozoo.from_text,
    shimmer.from_text,
    watches.from_text,
    withings.from_text,
)
# Each takes the path and the file's variables.
ARRAY_EXPORTS = (biopac.from_variables, labchart.from_variables, opensignals.from_variables)
