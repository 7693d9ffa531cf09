"""Point and partial loads on one contact, as four global vectors: see `physics.member_loads`."""

HELD = 0  # (12)
ACTIVE = 12  # (12)
FIELDS = 24
