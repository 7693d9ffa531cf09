"""What a contact exerts on its particles, its own loads and impacts included. Global axes."""

ON_FIRST = 0  # (6) force, then moment
ON_SECOND = 6  # (6)
FIELDS = 12
