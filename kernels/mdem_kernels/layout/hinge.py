"""The plastic state of a contact's three sections, in three rows. Triples: strain, y, z."""

TRIAL = 0  # (3) plastic strain and curvatures
COMMITTED = 3  # (3)
CHECKED = 6  # (3) the total deformation at the last pass over the fibres
MARGIN = 9  # the strain that then remained before any fibre would yield
FIELDS = 10

POINTS = 3

# A section is a plain block with one run of MOST_FIBRES values for each of these, so that a pass over it vectorises.
MOST_FIBRES = 120
SECTION_SIZE = 7 * MOST_FIBRES
Y, Z, RESIDUAL_STRAIN, STIFFNESS, STRAIN_SHARE, Y_SHARE, Z_SHARE = range(0, SECTION_SIZE, MOST_FIBRES)
