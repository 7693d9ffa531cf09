"""The moment of a joint under any history. Every solver and back end uses these functions.

Each law arrives as a piecewise cubic, so there is no branch on the law and no power to raise.
"""

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, spring
from mdem_kernels.physics.tables import bump, get, put, whole


@physics
def virgin_curve(springs: Table, at: int, curves: Table, rotation: float) -> tuple[float, float]:
    """Moment and slope at a rotation that is not negative. The search starts where the last one ended."""
    size = spring.KNOT_SIZE
    knot, last = whole(springs, at, spring.KNOT), whole(springs, at, spring.LAST_KNOT)
    while knot < last and rotation >= curves[(knot + 1) * size]:
        knot += 1
    while rotation < curves[knot * size]:
        knot -= 1
    put(springs, at, spring.KNOT, float(knot))
    start = knot * size
    x = rotation - curves[start]
    linear, square, cube = curves[start + 2], curves[start + 3], curves[start + 4]
    return (
        curves[start + 1] + x * (linear + x * (square + x * cube)),
        linear + x * (2.0 * square + 3.0 * x * cube),
    )


@physics
def unloaded_rotation(springs: Table, at: int) -> float:
    """Where the unloading line ends, and a fresh curve would start in the other direction."""
    stiffness = get(springs, at, spring.STIFFNESS)
    excess = stiffness * get(springs, at, spring.PEAK_ROTATION) - get(springs, at, spring.PEAK_MOMENT)
    return excess / (stiffness - get(springs, at, spring.CENTRE_SLOPE))


@physics
def joint_moment(springs: Table, at: int, curves: Table, rotation: float) -> tuple[float, float]:
    """Moment and slope after a steady turn from the committed state to `rotation`."""
    stiffness = get(springs, at, spring.STIFFNESS)
    if get(springs, at, spring.LAST_KNOT) == 0.0:
        return stiffness * rotation, stiffness
    origin, sense = 0.0, 1.0 if rotation >= 0.0 else -1.0
    if get(springs, at, spring.RULE) == spring.HYSTERETIC:
        origin, sense = get(springs, at, spring.ORIGIN), get(springs, at, spring.SENSE)
        back = rotation - get(springs, at, spring.PEAK_ROTATION)
        if sense * back < 0.0:
            origin = unloaded_rotation(springs, at)
            if sense * (rotation - origin) >= 0.0:
                return get(springs, at, spring.PEAK_MOMENT) + stiffness * back, stiffness
            sense = -sense
    moment, slope = virgin_curve(springs, at, curves, abs(rotation - origin))
    return get(springs, at, spring.CENTRE_SLOPE) * origin + sense * moment, slope


@physics
def commit_joint(springs: Table, at: int) -> None:
    """Make the trial rotation and moment part of the history."""
    rotation, moment = get(springs, at, spring.ROTATION), get(springs, at, spring.MOMENT)
    turned = rotation - get(springs, at, spring.LAST_ROTATION)
    work = 0.5 * (moment + get(springs, at, spring.LAST_MOMENT)) * turned
    put(springs, at, spring.LAST_ROTATION, rotation)
    put(springs, at, spring.LAST_MOMENT, moment)
    if get(springs, at, spring.RULE) == spring.ELASTIC:
        bump(springs, at, spring.STORED, work)
        return
    stored = 0.5 * moment * moment / get(springs, at, spring.STIFFNESS)
    bump(springs, at, spring.DISSIPATED, work - (stored - get(springs, at, spring.STORED)))
    put(springs, at, spring.STORED, stored)
    sense = get(springs, at, spring.SENSE)
    if sense * (rotation - get(springs, at, spring.PEAK_ROTATION)) < 0.0:
        origin = unloaded_rotation(springs, at)
        if sense * (rotation - origin) >= 0.0:
            return
        put(springs, at, spring.ORIGIN, origin)
        put(springs, at, spring.SENSE, -sense)
    put(springs, at, spring.PEAK_ROTATION, rotation)
    put(springs, at, spring.PEAK_MOMENT, moment)
