"""The law of a steel that is more than bilinear, and its fibres' history. Stresses are given as strains, over E.

The law is a plain run of values at `fibre.LAW`. A section's history holds one run of its fibres for each field.
"""

HISTORY_FIELDS = 0  # 0 for bilinear steel, which keeps its plastic strains alone
LINEAR = 1  # the part of the plastic modulus that never fades
TEARING_STRAIN = 2
FATIGUE_STRAIN = 3  # 0 without fatigue
FATIGUE_POWER = 4  # a cycle does the damage (range / FATIGUE_STRAIN) ** FATIGUE_POWER
TERMS = 5
LAW_NUMBER = 6  # in the model's `laws.sets.LawSet`
YIELD_STRAIN = 7
MODULUS = 8
FIRST_CAP = 9  # on compression, before its plates have shortened; 0 if they cannot buckle
CAP_POWER = 10
HALVING_STRAIN = 11
WEB_LOSS = 12  # the part of FIRST_CAP that a web in compression takes away
FIRST_TERM = 13  # or the first parameter of a user's law
# Each term of the hardening fades towards its saturation. A kinematic one moves the yield range, and another widens it.
SATURATION, RATE, KINEMATIC = range(3)
TERM_SIZE = 3

PLASTIC, CONDITION, TERM_VALUES = range(3)
LAST_OWN_STRAIN, OWN_HISTORY = TERM_VALUES, TERM_VALUES + 1  # under a user's law
WHOLE, TORN, FATIGUED = range(3)

# The rainflow count follows the terms' values.
LAST_STRAIN = 0
SWING = 1  # since the last open reversal, with its sign
COUNTED = 2  # the damage of all but that swing
OPEN = 3  # how many earlier swings no loop has closed yet
RANGES, MOST_OPEN = 4, 8
COUNT_FIELDS = RANGES + MOST_OPEN

# Those of local buckling come last.
FOLDED = 0  # the part of the plastic strain that lies in folds
LONGEST = 1  # the greatest mean plastic strain so far
CAP_LOST = 2  # as a part of FIRST_CAP
BUCKLE_FIELDS = 3
