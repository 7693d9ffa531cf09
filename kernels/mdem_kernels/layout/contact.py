"""The history of a contact. The inner particle of the same slot shares its WORK and DAMPING."""

STATUS = 0
PATH = 1  # what it needs beyond the elastic law
FIRST_SPRING = 2
SPRINGS = 3
PATCH = 4  # 1 + its item in the patch table, or 0
FIRST_SECTION = 5
OFFSET = 6  # (6) the member's own elastic deformation, less the measured one
WORK = 12
DAMPING = 13
PLASTIC = 14
FRACTURE = 15
BREAK_TIME = 16
BREAK_CAUSE = 17
BREAK_SIDE = 18
STRAIN = 19  # at the extreme fibre when last recorded
FIELDS = 20

INTACT, BROKEN, REMOVED = 0, 1, 2
PLAIN, ONE_JOINT, GENERAL, SEVERED = 0, 1, 2, 3
UNBROKEN, BY_BENDING, BY_TENSION, BY_JOINT = -1, 0, 1, 2
