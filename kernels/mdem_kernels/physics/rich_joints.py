"""Joints with a memory: those that fall, deteriorate, follow Masing's rule or are made of rows.

Every solver and back end uses these functions. A part fails only at a commit, so that an iteration never meets a jump.
"""

from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, memory, spring
from mdem_kernels.physics.imk import imk_moment
from mdem_kernels.physics.joint_law import commit_turn, joint_moment
from mdem_kernels.physics.masing import masing_moment
from mdem_kernels.physics.tables import get, is_set, locate_item, put, whole

TRY, UNLOAD, COMMIT = range(3)


class Resistance(NamedTuple):
    moment: float
    slope: float
    coupling: float  # in a joint of rows: the slope by the other spring's movement
    holds: bool  # False once no row is left that could carry tension


@physics
def cap_moment(springs: Table, curves: Table, mind: int, side: int, reach: float) -> tuple[float, float]:
    knot, last = whole(springs, mind, memory.FIRST_KNOT + side), whole(springs, mind, memory.LAST_KNOT + side)
    while knot < last and reach >= curves[(knot + 1) * spring.KNOT_SIZE]:
        knot += 1
    at = knot * spring.KNOT_SIZE
    return curves[at + 1] + (reach - curves[at]) * curves[at + 2], curves[at + 2]


@physics
def capped(
    springs: Table, curves: Table, mind: int, rotation: float, moment: float, slope: float, commit: bool
) -> tuple[float, float, bool]:
    """No side ever carries more than its curve did at the furthest rotation. Also whether that is now nothing."""
    sense, side = (1.0, 0) if moment >= 0.0 else (-1.0, 1)
    furthest = get(springs, mind, memory.REACH + side)
    cap, cap_slope = cap_moment(springs, curves, mind, side, max(furthest, sense * rotation))
    if commit:
        put(springs, mind, memory.REACH + side, max(furthest, sense * rotation))
    if abs(moment) <= cap:
        return moment, slope, False
    return sense * max(cap, 0.0), cap_slope if sense * rotation > furthest else 0.0, cap <= 0.0


@physics
def part_moment(springs: Table, at: int, curves: Table, rotation: float, task: int, time: float) -> tuple[float, float]:
    """Of one row, or of a whole joint that has no rows."""
    mind, commit, spent = whole(springs, at, spring.MEMORY), task == COMMIT, False
    kind, is_row = get(springs, mind, memory.KIND), get(springs, at, spring.FREEDOM) == spring.ROW
    one_sided = is_row and is_set(springs, at, spring.ONE_SIDED)
    slack = one_sided and rotation < get(springs, at, spring.UNLOADED)
    rotation = get(springs, at, spring.UNLOADED) if slack else rotation
    stiffness, turned = get(springs, at, spring.STIFFNESS), rotation - get(springs, at, spring.LAST_ROTATION)
    resting = task == UNLOAD or (task == TRY and abs(turned) <= 1e-12 * abs(rotation))
    if slack or is_set(springs, mind, memory.FAILED):
        moment, slope = 0.0, 0.0
    elif resting and get(springs, at, spring.RULE) == spring.HYSTERETIC:
        # It may be about to unload, and a soft tangent would then overshoot.
        moment, slope = get(springs, at, spring.LAST_MOMENT) + stiffness * turned, stiffness
    elif kind == memory.IMK:
        moment, slope, spent = imk_moment(springs, at, mind, rotation, commit)
    elif kind == memory.MASING:
        moment, slope = masing_moment(springs, at, curves, mind, rotation, commit)
    else:
        moment, slope = joint_moment(springs, at, curves, rotation)
        if kind == memory.CAPPED:
            moment, slope, spent = capped(springs, curves, mind, rotation, moment, slope, commit)
    if commit:
        commit_turn(springs, at, rotation, moment)
        spent = spent or (is_row and rotation >= get(springs, at, spring.FRACTURE_ROTATION))
        if spent and not is_set(springs, mind, memory.FAILED):
            put(springs, mind, memory.FAILED, 1.0)
            put(springs, mind, memory.FAILED_AT, time)
            put(springs, at, spring.RULE, float(spring.HYSTERETIC))
    return moment, slope


@physics
def resist(springs: Table, at: int, curves: Table, rotation: float, task: int, time: float) -> Resistance:
    """After a steady turn from the committed state. In a joint of rows, the other spring stays at its trial."""
    mind = whole(springs, at, spring.MEMORY)
    of_rows = get(springs, mind, memory.KIND) == memory.ROWS
    turns = of_rows and at == whole(springs, mind, memory.TURNING)
    other = (
        get(springs, whole(springs, mind, memory.AXIAL if turns else memory.TURNING), spring.ROTATION)
        if of_rows
        else 0.0
    )
    # The rotational spring keeps the history and the energy of the rows.
    task = TRY if task == COMMIT and of_rows and not turns else task
    moment = slope = coupling = stored = dissipated = 0.0
    holds = not of_rows
    for row in range(whole(springs, mind, memory.ROW_COUNT) if of_rows else 1):
        part, own, crossed = at, 1.0, 0.0
        if of_rows:
            part = locate_item(whole(springs, mind, memory.FIRST_ROW) + row, spring.FIELDS)
            by_slide, by_turn = get(springs, part, spring.BY_SLIDE), get(springs, part, spring.BY_TURN)
            own, crossed = (by_turn, by_slide) if turns else (by_slide, by_turn)
        force, rate = part_moment(springs, part, curves, own * rotation + crossed * other, task, time)
        moment, slope, coupling = moment + own * force, slope + own * own * rate, coupling + own * crossed * rate
        stored, dissipated = (
            stored + get(springs, part, spring.STORED),
            dissipated + get(springs, part, spring.DISSIPATED),
        )
        failed = is_set(springs, whole(springs, part, spring.MEMORY), memory.FAILED)
        holds = holds or not (failed or get(springs, part, spring.ONE_SIDED) < 0.0)
    if task == COMMIT and of_rows:
        put(springs, at, spring.STORED, stored)
        put(springs, at, spring.DISSIPATED, dissipated)
    return Resistance(moment, slope, coupling, holds)
