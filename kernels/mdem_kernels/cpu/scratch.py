"""One row of scratch values for each thread. It carries results from loop to loop in the first-level cache.

A contact's work is cut into several short loops, because one long chain of dependent instructions would
leave most of the processor idle.
"""

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table
from mdem_kernels.physics.contact import Geometry
from mdem_kernels.physics.tables import get3, get_axial, get_line, get_quaternion

CHORD, ROOTS, MIDDLE, HALF, DIRECTION = 0, 3, 6, 10, 13
DEFORMATION, STRESS, FIRST_SHARE, SECOND_SHARE = 16, 22, 28, 31
GROUND, GROUND_AHEAD, FACTOR, FACTOR_CHANGE, SPECIAL, RATE = 34, 37, 40, 41, 42, 43
# Wrenches: on a contact's first particle, on its second, and on the first from the contact behind.
ON_FIRST, ON_SECOND, FROM_BEHIND = 44, 50, 56
LOADS, JOINT_FORCE, JOINT_STIFFNESS, JOINT_ROTATION, JOINT_MOMENT, JOINT_STATUS = 62, 68, 69, 70, 71, 72
RATE_BEHIND = 73
SCRATCH_FIELDS = 74


@physics
def get_geometry(scratch: Table, lane: int, space: bool) -> Geometry:
    return (
        get_quaternion(scratch, lane, MIDDLE, space),
        get_axial(scratch, lane, HALF, space),
        get_line(scratch, lane, CHORD, space),
        get_line(scratch, lane, DIRECTION, space),
        get3(scratch, lane, ROOTS),
    )
