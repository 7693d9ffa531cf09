"""A tile: strands side by side."""

FIRST_ROW = 0
CONTACTS = 1  # in each strand
STRANDS = 2  # lanes in use
LOADED = 3  # some strand has a load along it
WATCHED = 4  # some contact is, or may become, more than elastic
OFFSET = 5  # some strand has a rigid offset
LIMITED = 6  # some contact may yield, or break by strain
WANTED = 7  # the peaks at some strand's end are
JOINTED = 8  # some strand has a spring at an end
SLOWED = 9  # some contact has an inertia against stretch
FIELDS = 10
