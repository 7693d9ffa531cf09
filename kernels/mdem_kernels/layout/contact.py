"""The history of a contact. The inner particle of the same slot shares its WORK and DAMPING."""

STATUS = 0
PATH = 1  # what it needs beyond the elastic law
FIRST_SPRING = 2
SPRINGS = 3
PATCH = 4  # 1 + its item in the patch table, or 0
FIRST_SECTION = 5
SECTIONS = 6  # 0 if it can neither yield nor break by strain
OFFSET = 7  # (6) the member's own elastic deformation, less the measured one
WORK = 13
DAMPING = 14
PLASTIC = 15
FRACTURE = 16
BREAK_TIME = 17
BREAK_CAUSE = 18
BREAK_PLACE = 19  # from 0 to 1
STRAIN = 20  # at the extreme fibre when last recorded
STRETCH_INERTIA = 21  # over a particle's mass; 0 at a strand's end, and once broken
PULL, PULL_GAIN = 22, 23  # the force of that inertia over the chord, and a work value
FIELDS = 24
SHOT_FIELDS = STATUS, STRAIN  # what a snapshot holds

INTACT, BROKEN, REMOVED = 0, 1, 2
PLAIN, ONE_JOINT, GENERAL, SEVERED = 0, 1, 2, 3
UNBROKEN, BY_BENDING, BY_TENSION, BY_JOINT, BY_FATIGUE, BY_ROWS = range(-1, 5)
# Failures that leave the contact in one piece.
FIBRE_TEAR, FIBRE_FATIGUE, ROW_FAILURE, HINGE_FAILURE = range(5, 9)
