"""A fibre section. Those of one contact are neighbouring items. Triples: strain, curvature about y, and about z."""

TRIAL = 0  # (3) plastic deformation
COMMITTED = 3  # (3)
CHECKED = 6  # (3) the total deformation at the last pass over the fibres
MARGIN = 9  # the strain that then remained before any fibre would yield
POSITION = 10  # along the contact, from -1/2 to 1/2
WEIGHT = 11  # the length that it stands for
FIRST_STRAIN = 12  # where its fibres' plastic strains start
# For a Newton step of all a contact's sections together:
FREE_FLOW = 13  # (3) the plastic deformation that it would gain at its present forces
GIVE = 16  # (9) and what it would gain for each unit of further force
# After those steps, where threads share the last pass over the fibres:
SHARES, SHARE_SIZE = 4, 4
SWEPT = 13  # (16) what each found: a part of the plastic deformation, and a margin
PATCH_FORCES = 29  # (3) what point and partial loads add to the forces that the contact's stress gives
FIELDS = 32
