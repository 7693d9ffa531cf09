"""The history of a contact. The inner particle of the same slot shares its WORK and DAMPING."""

from mdem_kernels.layout.declaring import Layout

LAYOUT = Layout()
STATUS = LAYOUT.history()
PATH = LAYOUT.history()  # what it needs beyond the elastic law
FIRST_SPRING = LAYOUT.constant()
SPRINGS = LAYOUT.constant()
PATCH = LAYOUT.constant()  # 1 + its item in the patch table, or 0
FIRST_SECTION = LAYOUT.constant()
SECTIONS = LAYOUT.constant()  # 0 if it can neither yield nor break by strain
OFFSET = LAYOUT.trial(6, "mixed")  # the member's own elastic deformation, less the measured one
WORK = LAYOUT.trial(1, "F L")
DAMPING = LAYOUT.trial(1, "F L")
PLASTIC = LAYOUT.trial(1, "F L")
FRACTURE = LAYOUT.history(1, "F L")
BREAK_TIME = LAYOUT.history(1, "T")
BREAK_CAUSE = LAYOUT.history()
BREAK_PLACE = LAYOUT.history()  # from 0 to 1
STRAIN = LAYOUT.trial()  # at the extreme fibre when last recorded
SELECTIVE_MASS = LAYOUT.constant()  # over a particle's mass; 0 at a strand's end
PULL = LAYOUT.trial(1, "F/L")  # the force of that inertia over the chord
PULL_GAIN = LAYOUT.scratch()
FIELDS = LAYOUT.width
SHOT_FIELDS = STATUS, STRAIN  # what a snapshot holds

INTACT, BROKEN, REMOVED = 0, 1, 2
PLAIN, ONE_JOINT, GENERAL, SEVERED = 0, 1, 2, 3
UNBROKEN, BY_BENDING, BY_TENSION, BY_JOINT, BY_FATIGUE, BY_ROWS = range(-1, 5)
# Failures that leave the contact in one piece.
FIBRE_TEAR, FIBRE_FATIGUE, ROW_FAILURE, HINGE_FAILURE = range(5, 9)
BY_SHEAR = 12  # of a joint. The numbers before it are those of floors, in the results file.
PARTING_CAUSES = BY_BENDING, BY_TENSION, BY_JOINT, BY_FATIGUE, BY_ROWS, BY_SHEAR
