"""What changes with time, as a plain array of (step, model of the batch, field)."""

TIME = 0
FACTOR = 1  # the load factor
FACTOR_AHEAD = 2  # its mean over the coming step
FACTOR_CHANGE = 3  # that, less the mean over the last step
RATE_BEHIND = 4  # of the load factor
RATE_AHEAD = 5
GROUND = 6  # (3) acceleration
FIELDS = 9
