"""Point and partial loads on one contact, as four global vectors: see `physics.member_loads`.

An item follows for each of the contact's sections, with two: what the loads add to its force and to its moment.
"""

HELD = 0  # (12)
ACTIVE = 12  # (12)
FIELDS = 24
