"""Settings of the stepping, as a plain array. A step sets v = KEEP v + KICK F / m, then u += DRIFT v."""

from mdem_kernels.layout.declaring import Layout

LAYOUT = Layout()
KEEP = LAYOUT.constant()
KICK = LAYOUT.constant()
DRIFT = LAYOUT.constant()
TIME_STEP = LAYOUT.constant()
MASS_DAMPING = LAYOUT.constant()
STIFFNESS_DAMPING = LAYOUT.constant()
MOVE = LAYOUT.constant()  # 1 to move the particles
FORCES = LAYOUT.constant()  # 1 to evaluate the forces
COMMIT = LAYOUT.constant()  # 1 to keep joint and material history, and to allow fracture
LEDGER = LAYOUT.constant()  # 1 in a real time step, which also advances the drive
BODY_FORCES = LAYOUT.constant()  # 1 with ground motion or mass damping
OFFSETS = LAYOUT.constant()  # 1 if any member has a rigid offset
GROUPS = LAYOUT.constant()
YIELD_PASSES = LAYOUT.constant()  # the most passes over the fibres in one step
YIELD_TOLERANCE = LAYOUT.constant()  # as a part of the yield strain
IMPACT = LAYOUT.constant()
HAS_FLOOR = LAYOUT.constant()
FLOOR = LAYOUT.constant()
FRICTION = LAYOUT.constant()
IMPACT_FREQUENCY = LAYOUT.constant()
IMPACT_DASHPOT = LAYOUT.constant()  # over spring * time step
SKIN = LAYOUT.constant()  # the least distance that a body may travel between two listings
NODES = LAYOUT.constant()
RECORDED_NODES = LAYOUT.constant()
MEMBER_IMPACT = LAYOUT.constant()
YIELD_SLACK = (
    LAYOUT.constant()
)  # how far past yield a fibre may go before it is examined, as a part of the yield strain
SUPPORT_SPRINGS = LAYOUT.constant()  # how many there are
IN_FOURS = LAYOUT.constant()  # 1 if every four neighbouring strands meet four neighbouring nodes, as in a batch
RESTITUTION = LAYOUT.constant()
LEAST_APPROACH = LAYOUT.constant()  # in a step, for a touch to count as a blow
HEALING = LAYOUT.constant()  # the part of an indentation that heals in a step
CYLINDERS = LAYOUT.constant()  # 1 if any body is one
END_GIVE = LAYOUT.constant()  # how much more a touch gives along a member's axis than across it, as a part of that
SLEEP_SPEED = LAYOUT.constant()  # below which debris may sleep, or 0 if none does
SLEEP_BRAKING = LAYOUT.constant()  # the speed that it then loses in a step
SLEEP_LEVER = LAYOUT.constant()  # times its mass, turns both into angular momenta
SLEEP_DROP = LAYOUT.constant()  # how far it must have fallen
PATCHES = LAYOUT.constant()  # 1 if any contact has a point or partial load
INELASTIC = LAYOUT.constant()  # 1 if any contact is, or may become, more than elastic
TIE_FREQUENCY = LAYOUT.constant()  # that inertia gives the gaps of ties, or 0 where nothing moves
MASS_SCALED = LAYOUT.constant()  # 1 if any contact has selective mass
TIE_CATCH_UP = LAYOUT.constant()  # 1 over the time in which the gaps of ties must stop moving, or 0
LAW_STEP = LAYOUT.constant()  # the time that laws see pass in a step
GAUGES = LAYOUT.constant()  # 1 if any fibres fail one by one
TIES = LAYOUT.constant()  # how many clusters of tied nodes there are
TIE_LEAVES = LAYOUT.constant()  # and how many leaves they have
LINKS = LAYOUT.constant()  # how many there are
RIGID_LINKS = LAYOUT.constant()  # 1 if any has a rigid freedom
TRUSSES = LAYOUT.constant()  # how many there are. Their tiles come last.
SHELLS = LAYOUT.constant()  # how many there are, with the spare lanes
STUDS = LAYOUT.constant()
SLAB_PIECES = LAYOUT.constant()
SLAB_SLOT = (
    LAYOUT.constant()
)  # of the first forces of slabs. Each row of shells has two rows, then come studs and pieces.
SLAB_DAMPING_MEMORY = LAYOUT.constant()  # see `strand`
MIXES = LAYOUT.constant()  # how many values of loads follow several series
FIELDS = LAYOUT.width

# The clock: the present step in the drive, and 1 while the stepping waits for new pairs.
CURSOR, HALT = range(2)
CLOCK_FIELDS = 2
