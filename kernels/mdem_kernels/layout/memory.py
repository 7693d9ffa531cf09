"""What a joint remembers beyond a plain spring. It is a further item of the spring table, with these fields."""

FAILED = 0  # 1 once it carries nothing
FAILED_AT = 1
LAW_NUMBER = 2  # in the model's `laws.sets.LawSet`, or ROWS
ROWS = -1

# A law that `laws.definition` has fitted.
OWN_HISTORY, MOST_OWN_HISTORY = 3, 29

# Masing's rule.
HEADING = 3  # of the present branch: 1, -1, or 0 at rest
OPEN = 4  # how many reversals no loop has closed yet
REVERSALS, MOST_OPEN = 5, 13  # a rotation and a moment each

# A curve that falls. Pairs are for the positive and the negative side.
REACH = 3  # (2) the furthest rotation so far, and at least that where the cap starts
FIRST_KNOT, LAST_KNOT = 5, 7  # (2 each) of the cap
SLIDING, MOST_SLIDING = 9, 10  # the force at which a pinched row takes up its slack, and the most that it grows to

# The IMK hinge: its state, and then its constants.
YIELD_MOMENT, HARDENING = 3, 5  # (2 each)
RISING, FALLING = 7, 9  # (2 each) where those branches meet the moment axis
WORK = 11
SPENT = 12  # the work when the moment last crossed zero
FLOWING = 13  # 1 or -1 on that side's backbone, and 0 off it
LEFT_AT = 14  # the moment at which it last flowed
KEPT_STIFFNESS = 15  # without the decay of an unloading that is still slight
ELASTIC_STIFFNESS = 16
FIRST_YIELD, FALL, RESIDUAL, ULTIMATE, DECAY = 17, 19, 21, 23, 25  # (2 each)
STRENGTH_ENERGY, CAP_ENERGY, STIFFNESS_ENERGY = 27, 28, 29
POWER = 30
WORN = 31  # 1 once it has been on a residual branch

# A joint of rows is an axial and a rotational spring. Both have these.
AXIAL, TURNING = 3, 4  # where they lie
FIRST_ROW, ROW_COUNT = 5, 6  # items
