"""The plastic state of a contact's three sections, in three rows. Triples: strain, y, z."""

TRIAL = 0  # (3) plastic strain and curvatures
COMMITTED = 3  # (3)
CHECKED = 6  # (3) the total deformation at the last pass over the fibres
MARGIN = 9  # the strain that then remained before any fibre would yield
FIELDS = 10

POINTS = 3

# A section is a plain run of fibres.
Y, Z, RESIDUAL_STRAIN, STIFFNESS, STRAIN_SHARE, Y_SHARE, Z_SHARE = range(7)
FIBRE_SIZE = 7
