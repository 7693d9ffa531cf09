"""Two capsules that are near enough to touch before the next listing. Global axes."""

FIRST, SECOND = 0, 1  # where each lies in the capsule table; the first is the earlier
WAKE = 2  # the sum of their travels before which nothing can change
REACH = 3  # the distance at which they push, or 0 while they may overlap
OVERLAP = 4
GRIP = 5  # (3) the force in the friction spring
FORCE = 8  # (3) on the first
MOMENT = 11  # (3) of rolling friction, on the first
ALONG = 14  # (2) how far along each capsule the force acts
FIELDS = 16
