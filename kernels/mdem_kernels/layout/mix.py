"""Loads that follow several series, as a plain array of (value of a load, field).

The drive's first group is then the clock, whose factor is the time, and each series has a group after it.
"""

TABLE = 0  # one of the kinds below
HELD = 1  # where the value lies in its table, for earlier stages
ACTIVE = 2  # and for this one
CONSTANT = 3  # what earlier stages left on
WEIGHTS = 4  # one for each series

NODES, STRANDS, PATCHES, MOVEMENT = range(4)
