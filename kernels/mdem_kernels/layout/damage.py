"""What a contact that can yield, or break by strain, needs in order to pass as elastic in most steps."""

PLASTIC_OFFSET = 0  # (6) what its sections' plastic deformation adds to the measured deformation
CHECKED_STRESS = 6  # (6) when its sections were last examined
CHECKED_LOAD_Y, CHECKED_LOAD_Z = 12, 13  # the fixed-end moments of its load at that time
MARGIN = 14  # the strain that then remained before any fibre would yield or break
FIELDS = 15
