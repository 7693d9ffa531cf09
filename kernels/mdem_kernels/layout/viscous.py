"""What stiffness damping remembers of a contact's last step."""

DEFORMATION = 0  # (6)
STRESS = 6  # (6)
DAMPING_STRESS = 12  # (6)
FIELDS = 18
