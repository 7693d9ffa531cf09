"""Half a contact, as a body that can be hit: items 0 and 1 of each pair of rows. Global axes."""

KIND = 0
ROOT = 1  # (3) at the particle
TIP = 4  # (3) at mid-contact, or the end of the stub
ROOT_STEP = 7  # (3) movement in the last step
TIP_STEP = 10  # (3)
TURN_STEP = 13  # (3) rotation in the last step
ORIENTATION = 16  # (4) of its particle
TRAVEL = 20  # a bound on the path of any of its points
DUE_TRAVEL = 21  # at which the pairs must be listed anew
REST = 22  # (3) the particle's place at rest
STUB = 25  # (3) root to tip in the particle's axes, once broken
CLEARANCE = 28  # the height above the floor at which it touches
BUSY = 29  # 1 if anything presses on it in this step, or did in the last
PRESSED = 30  # 1 if anything pressed on it when its forces were last summed
TOUCHES = 31  # how many capsules did
RADIUS = 32
INVERSE_MASS = 33
TIP_MOBILITY = 34  # what a stub's swinging adds to the inverse of the mass that is felt at its tip
INVERSE_INERTIA = 35
INVERSE_LEAST_INERTIA = 36  # about any axis
MEMBER = 37
FIRST_NODE, SECOND_NODE = 38, 39  # of its member
ROOT_FORCE = 40  # (3)
TIP_FORCE = 43  # (3)
MOMENT = 46  # (3) of rolling friction
ROOT_MEMORY = 49  # (5) of its touch with the floor: see `physics.impact`
TIP_MEMORY = 54  # (5)
FIRST_LINK = 59
LINKS = 60
WORK = 61  # done against impact forces
FIELDS = 62

UNUSED, HALF, STUB_END = 0, 1, 2

CELL_BITS = 20
NO_CELL = 1 << 62  # the key of an unused one, which sorts last
