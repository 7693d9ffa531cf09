"""Masing's rule: from a reversal a joint follows its curve at twice the scale, until that closes a loop."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, memory, spring
from mdem_kernels.physics.joint_law import Branch, branch_moment, leaves_piece, seek_piece
from mdem_kernels.physics.tables import get, put, whole


@physics
def curve_moment(springs: Table, at: int, curves: Table, reach: float) -> tuple[float, float]:
    branch = Branch(0.0, 1.0, False)
    if leaves_piece(springs, at, branch, reach):
        seek_piece(springs, at, curves, reach)
    return branch_moment(springs, at, branch, reach)


@physics
def reversal(springs: Table, mind: int, number: int) -> tuple[float, float]:
    """Its rotation and moment. The first branch ends opposite the first reversal, which counts as number -1."""
    field, sign = memory.REVERSALS + 2 * max(number, 0), -1.0 if number < 0 else 1.0
    return sign * get(springs, mind, field), sign * get(springs, mind, field + 1)


@physics
def forget_a_loop(springs: Table, mind: int) -> None:
    """Make room for two reversals, by dropping the pair whose neighbours lie closest together."""
    chosen, least = 1, math.inf
    for each in range(1, memory.MOST_OPEN - 3):
        gap = abs(reversal(springs, mind, each - 2)[0] - reversal(springs, mind, each + 2)[0])
        chosen, least = (each, gap) if gap < least else (chosen, least)
    for field in range(memory.REVERSALS + 2 * chosen, memory.REVERSALS + 2 * (memory.MOST_OPEN - 2)):
        put(springs, mind, field, get(springs, mind, field + 4))


@physics
def masing_moment(
    springs: Table, at: int, curves: Table, mind: int, rotation: float, commit: bool
) -> tuple[float, float]:
    """Moment and slope after a steady turn from the committed state."""
    last, count = get(springs, at, spring.LAST_ROTATION), whole(springs, mind, memory.OPEN)
    sense = math.copysign(1.0, rotation - last) if rotation != last else get(springs, mind, memory.HEADING)
    if sense * get(springs, mind, memory.HEADING) < 0.0:
        # There is always room for it, and it counts only from a commit.
        put(springs, mind, memory.REVERSALS + 2 * count, last)
        put(springs, mind, memory.REVERSALS + 2 * count + 1, get(springs, at, spring.LAST_MOMENT))
        count += 1
    while count > 0 and sense * (rotation - reversal(springs, mind, count - 2)[0]) >= 0.0:
        count = max(count - 2, 0)
    (origin, moment), (goal, goal_moment) = reversal(springs, mind, count - 1), reversal(springs, mind, count - 2)
    origin, moment, size, gain = (origin, moment, 2.0, 1.0) if count else (0.0, 0.0, 1.0, 1.0)
    if count:
        # This is 1 unless a loop has been forgotten. It then makes the branch close all the same.
        gain = abs(goal_moment - moment) / max(
            2.0 * curve_moment(springs, at, curves, 0.5 * abs(goal - origin))[0], 1e-300
        )
    value, slope = curve_moment(springs, at, curves, abs(rotation - origin) / size)
    if commit:
        if count == memory.MOST_OPEN:
            forget_a_loop(springs, mind)
            count -= 2
        put(springs, mind, memory.HEADING, sense)
        put(springs, mind, memory.OPEN, float(count))
    return moment + sense * size * gain * value, gain * slope
