"""The fibres of a profile: a plain block with one run of MOST values for each field, so that a pass vectorises."""

MOST = 120
BLOCK = 5 * MOST
Y, Z, RESIDUAL_STRAIN, STIFFNESS, LAW = range(0, BLOCK, MOST)  # the last run is laid out as `steel` says
# 1 for bilinear steel whose fibres are a quarter, then its mirror images in z, in y, and in both.
MIRRORED = BLOCK - 1
