"""Half a contact, as a body that can be hit: items 0 and 1 of each pair of rows. Global axes."""

KIND = 0
ROOT = 1  # (3) at the particle
TIP = 4  # (3) at mid-contact, or the end of the stub
ROOT_STEP = 7  # (3) movement in the last step
TIP_STEP = 10  # (3)
TRAVEL = 13  # a bound on the path of any of its points
LISTED_TRAVEL = 14  # the same when the pairs were listed
REST = 15  # (3) the particle's place at rest
STUB = 18  # (3) root to tip in the particle's axes, once broken
RADIUS = 21
INVERSE_MASS = 22
INVERSE_INERTIA = 23
CLEARANCE = 24  # the height above the floor at which it touches
MEMBER = 25
MEMBER_NODES = 26  # (2)
ROOT_FORCE = 28  # (3)
TIP_FORCE = 31  # (3)
ROOT_GRIP = 34  # (6) friction springs against the floor: the root's, then the tip's
TOUCHES = 40
LAST_TOUCHES = 41
FIRST_PAIR = 42
PAIRS = 43
WORK = 44  # done against impact forces
ORIENTATION = 45  # (4) of its particle
TURN_STEP = 49  # (3) its rotation in the last step
MOMENT = 52  # (3) of rolling friction
INVERSE_LEAST_INERTIA = 55  # about any axis
FIELDS = 56

UNUSED, HALF, STUB_END = 0, 1, 2

# Each capsule has a plain run of pairs. REACH is the distance at which two push, or 0 while they may overlap.
PARTNER, WAKE, REACH, OVERLAP, GRIP = range(5)
PAIR_SIZE = 7

CELL_BITS = 20
