"""Springs that have a history of their own, and joints that are made of rows of them.

A part fails only at a commit, so that an iteration never meets a jump.
"""

from typing import NamedTuple

from mdem_kernels.jit import Laws, compiled, physics
from mdem_kernels.laws.curves import commit_turn
from mdem_kernels.laws.interface import BY_RULE, Point, Response, Step
from mdem_kernels.laws.sets import spring_law
from mdem_kernels.layout import LANES, Table, memory, spring
from mdem_kernels.physics.tables import bump, get, is_set, locate_item, put, whole

TRY, UNLOAD, COMMIT = range(3)


class Request(NamedTuple):
    task: int
    time: float  # at which a part is noted to have failed
    dt: float


class Resistance(NamedTuple):
    moment: float
    slope: float
    coupling: float  # in a joint of rows: the slope by the other spring's movement
    holds: bool  # False once no row is left that could carry tension, or the joint has sheared


@physics
def follow_law(laws: Laws, springs: Table, at: int, curves: Table, rotation: float, request: Request) -> Response:
    history = whole(springs, at, spring.MEMORY)
    stiffness, turned = get(springs, at, spring.STIFFNESS), rotation - get(springs, at, spring.LAST_ROTATION)
    resting = request.task == UNLOAD or (request.task == TRY and abs(turned) <= 1e-12 * abs(rotation))
    if resting and get(springs, at, spring.RULE) == spring.HYSTERETIC:
        # It may be about to unload, and a soft tangent would then overshoot.
        return Response(get(springs, at, spring.LAST_MOMENT) + stiffness * turned, stiffness, 0.0, BY_RULE, False)
    point = Point(curves, whole(springs, at, spring.PARAMETERS), springs, history, LANES, at)
    step = Step(rotation, turned / request.dt if request.dt > 0.0 else 0.0, request.dt, request.task == COMMIT)
    return spring_law(laws, whole(springs, history, memory.LAW_NUMBER), point, step)


@physics
def commit_part(springs: Table, at: int, rotation: float, response: Response, time: float) -> None:
    history = whole(springs, at, spring.MEMORY)
    commit_turn(springs, at, rotation, response.force)
    if response.energy != BY_RULE:
        bump(springs, at, spring.DISSIPATED, get(springs, at, spring.STORED) - response.energy)
        put(springs, at, spring.STORED, response.energy)
    # A row breaks only in tension. A whole joint parts its member, which is not decided here.
    freedom = get(springs, at, spring.FREEDOM)
    reach = rotation if freedom == spring.ROW else abs(rotation) if freedom == spring.LINK_PART else 0.0
    spent = response.spent or reach >= get(springs, at, spring.FRACTURE_ROTATION)
    if spent and not is_set(springs, history, memory.FAILED):
        put(springs, history, memory.FAILED, 1.0)
        put(springs, history, memory.FAILED_AT, time)
        put(springs, at, spring.RULE, float(spring.HYSTERETIC))


@physics
def part_moment(
    laws: Laws, springs: Table, at: int, curves: Table, rotation: float, request: Request
) -> tuple[float, float]:
    """Of one row, or of a whole joint that has no rows."""
    one_sided = is_set(springs, at, spring.ONE_SIDED)
    slack = one_sided and rotation < get(springs, at, spring.UNLOADED)
    rotation = get(springs, at, spring.UNLOADED) if slack else rotation
    response = Response(0.0, 0.0, 0.0, BY_RULE, False)
    if not (slack or is_set(springs, whole(springs, at, spring.MEMORY), memory.FAILED)):
        response = follow_law(laws, springs, at, curves, rotation, request)
    if get(springs, at, spring.RULE) == spring.RATE_DEPENDENT and one_sided and response.force <= 0.0:
        # A dashpot that is opening would pull across the gap.
        response = Response(0.0, 0.0, 0.0, 0.0 if slack else response.energy, False)
    if request.task == COMMIT:
        commit_part(springs, at, rotation, response, request.time)
    return response.force, response.tangent


@compiled
def resist(laws: Laws, springs: Table, at: int, curves: Table, rotation: float, request: Request) -> Resistance:
    """After a steady turn from the committed state. In a joint of rows, the other spring stays at its trial."""
    history = whole(springs, at, spring.MEMORY)
    of_rows = get(springs, history, memory.LAW_NUMBER) == memory.ROWS
    turns = of_rows and at == whole(springs, history, memory.TURNING)
    other = 0.0
    if of_rows:
        other = get(springs, whole(springs, history, memory.AXIAL if turns else memory.TURNING), spring.ROTATION)
    # The rotational spring keeps the history and the energy of the rows.
    if request.task == COMMIT and of_rows and not turns:
        request = Request(TRY, request.time, request.dt)
    moment = slope = coupling = stored = dissipated = 0.0
    holds = not (of_rows or is_set(springs, at, spring.PARTS))
    for row in range(whole(springs, history, memory.ROW_COUNT) if of_rows else 1):
        part, own, crossed = at, 1.0, 0.0
        if of_rows:
            part = locate_item(whole(springs, history, memory.FIRST_ROW) + row, spring.FIELDS)
            by_slide, by_turn = get(springs, part, spring.BY_SLIDE), get(springs, part, spring.BY_TURN)
            own, crossed = (by_turn, by_slide) if turns else (by_slide, by_turn)
        force, rate = part_moment(laws, springs, part, curves, own * rotation + crossed * other, request)
        moment += own * force
        slope += own * own * rate
        coupling += own * crossed * rate
        stored += get(springs, part, spring.STORED)
        dissipated += get(springs, part, spring.DISSIPATED)
        failed = is_set(springs, whole(springs, part, spring.MEMORY), memory.FAILED)
        holds = holds or not (failed or get(springs, part, spring.ONE_SIDED) < 0.0)
    if request.task == COMMIT and of_rows:
        put(springs, at, spring.STORED, stored)
        put(springs, at, spring.DISSIPATED, dissipated)
        put(springs, at, spring.LAST_ROTATION, rotation)
    return Resistance(moment, slope, coupling, holds)
