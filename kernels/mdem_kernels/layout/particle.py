"""A particle. Between steps the pose is at step n, and the rates at step n - 1/2. Global axes."""

DISPLACEMENT = 0  # (3)
ORIENTATION = 3  # (4) unit quaternion (w, x, y, z); a plane model uses w and z
VELOCITY = 7  # (3)
MOMENTUM = 10  # (3) angular, about the particle's centre
FIELDS = 13
