"""A particle where strands meet. It begins with the fields of `particle`. Global axes."""

TURN = 13  # (3) the sum of all small turns, which tells whole revolutions apart
INVERSE_MASS = 16  # (3) 0 on a held freedom
INVERSE_INERTIA = 19  # (3) xx, yy and zz of the inverse tensor, in axes that turn with the node
INVERSE_PRODUCTS = 22  # (3) yz, xz and xy
FREE = 25  # (6) 1, or 0 on a held freedom
MASS = 31  # (3) what ground motion acts on
HELD = 34  # (6) loads of earlier stages
ACTIVE = 40  # (6) loads of this stage, at a load factor of 1
MOVEMENT = 46  # (6) of held freedoms, at a load factor of 1
SUPPORT = 52  # (6) what its support springs exert
DRIVEN = 58  # 1 if it has a load, a movement or a support spring
FIRST_END = 59
ENDS = 60
FIRST_SPRING = 61
SPRINGS = 62
GROUP = 63
DAMPING_MEMORY = 64  # of its support springs: see `strand`
WORK = 65
DAMPING = 66
FIELDS = 67
