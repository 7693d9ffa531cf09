"""A section whose fibres can fail one by one. Its item is that of the section."""

FAILED = 0  # how many fibres have
FAILED_AT = 1  # when the first did
CAUSE = 2  # of that
SHIFT = 3  # (3) the mean plastic deformation over the gauge length, less the section's own
FIRST_SHARE = 6
SHARES = 7  # 0 if it has no gauge
FIELDS = 8

# A share of a gauge length is a plain run: a section, then the weights of its strain and its two curvatures.
SHARE_SIZE = 4
