"""A section whose fibres can fail one by one, or buckle. Its item is that of the section."""

from mdem_kernels.layout.declaring import Layout

LAYOUT = Layout()
FAILED = LAYOUT.history()  # how many fibres have
FAILED_AT = LAYOUT.history(1, "T")  # when the first did
CAUSE = LAYOUT.history()  # of that
SHIFT = LAYOUT.history(3, "mixed")  # the mean plastic deformation over the gauge length, less the section's own
FIRST_SHARE = LAYOUT.constant()
SHARES = LAYOUT.constant()  # 0 if it has no gauge
BUCKLE_MEAN = LAYOUT.history(3, "mixed")  # the mean plastic deformation over the length of a buckle
FIRST_BUCKLE_SHARE = LAYOUT.constant()
BUCKLE_SHARES = LAYOUT.constant()  # 0 if it cannot buckle
WEAKENED = LAYOUT.history()  # the sum of the stresses that falling caps have cut off, over the yield stress
FIELDS = LAYOUT.width

# A share of a gauge length is a plain run: a section, then the weights of its strain and its two curvatures.
SHARE_SIZE = 4
