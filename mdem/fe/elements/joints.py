"""The shared joint laws, as Newton's method needs them."""

import math

from mdem.shared.frame import Floats, Ints
from mdem_kernels.jit import compiled, routine
from mdem_kernels.layout import spring
from mdem_kernels.physics.joint_law import commit_joint, joint_moment
from mdem_kernels.physics.tables import get, locate_item, put

# A flat law would make the tangent singular. This changes the path of the iteration, and not its end.
LEAST_SLOPE = 1e-9


@routine
def try_spring(springs: Floats, curves: Floats, item: int, rotation: float, secant: float) -> tuple[float, float]:
    """Set a spring's trial rotation. Returns its moment and slope."""
    at = locate_item(item, spring.FIELDS)
    stiffness, turned = get(springs, at, spring.STIFFNESS), rotation - get(springs, at, spring.LAST_ROTATION)
    moment, slope = joint_moment(springs, at, curves, rotation)
    if not math.isnan(secant):
        moment, slope = get(springs, at, spring.LAST_MOMENT) + secant * turned, secant
    elif abs(turned) <= 1e-12 * abs(rotation) and get(springs, at, spring.RULE) == spring.HYSTERETIC:
        # It may be about to unload, and a soft tangent would then overshoot.
        slope = stiffness
    put(springs, at, spring.ROTATION, rotation)
    put(springs, at, spring.MOMENT, moment)
    return moment, slope if abs(slope) > LEAST_SLOPE * stiffness else LEAST_SLOPE * stiffness


@compiled
def try_springs(
    springs: Floats,
    curves: Floats,
    items: Ints,
    rotations: Floats,
    secants: Floats,
    moments: Floats,
    slopes: Floats,
) -> None:
    for index, item in enumerate(items):
        moments[index], slopes[index] = try_spring(springs, curves, item, rotations[index], secants[item])


@compiled
def commit_springs(springs: Floats, count: int) -> None:
    for item in range(count):
        commit_joint(springs, locate_item(item, spring.FIELDS))
