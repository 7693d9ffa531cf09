"""One step of a row of nodes."""

from mdem_kernels.cpu import scratch as at
from mdem_kernels.cpu.intrinsics import add_four
from mdem_kernels.jit import physics, spliced
from mdem_kernels.layout import LANES, State, Table, control, node
from mdem_kernels.physics.motion import add_wrenches, get_wrench, put_wrench, step_scheme
from mdem_kernels.physics.node_motion import (
    end_force,
    end_node,
    end_wrench,
    ends_of,
    is_driven,
    move_node,
    node_drive,
    push_node,
    stretch_supports,
)
from mdem_kernels.physics.tables import get, get_line, locate, put, put_line
from mdem_kernels.physics.vectors import ZERO

TOTAL = at.STRESS * LANES
# A bit for each field that a plane model uses.
PLANE_WRENCH = 0b100011


@physics
def sum_ends(state: State, scratch: Table, base: int, used: int, space: bool) -> None:
    for lane in range(LANES):
        put_wrench(scratch, TOTAL + lane, (ZERO, ZERO), space)
        put(scratch, lane, at.RATE, 0.0)
    offsets = state.controls[control.OFFSETS] != 0.0
    if state.controls[control.IN_FOURS] != 0.0 and not offsets:
        for lane in range(0, used, 4):
            for item in ends_of(state.nodes, base + lane, base + lane):
                source = end_force(state, item)
                for field in range(6):
                    if space or PLANE_WRENCH >> field & 1:
                        add_four(state.forces, source + field * LANES, scratch, TOTAL + lane + field * LANES)
        return
    # One loop over all the row's ends, because a short loop for each node is mispredicted.
    for item in ends_of(state.nodes, base, base + used - 1):
        to = TOTAL + end_node(state, item) - base
        put_wrench(
            scratch, to, add_wrenches(get_wrench(scratch, to, space), end_wrench(state, item, offsets, space)), space
        )


@physics
def push_nodes(state: State, scratch: Table, base: int, used: int, cursor: int, space: bool) -> None:
    """Add the loads, over the run of lanes that has any. A node that has none is not changed by it."""
    first, stop = LANES, 0
    for lane in range(used):
        if is_driven(state, base + lane):
            factor, ground, behind, ahead = node_drive(state, base + lane, cursor)
            put(scratch, lane, at.FACTOR, factor)
            put_line(scratch, lane, at.GROUND, ground, space)
            put(scratch, lane, at.RATE_BEHIND, behind)
            put(scratch, lane, at.RATE, ahead * state.controls[control.LEDGER])
            first, stop = min(first, lane), lane + 1
    for lane in range(first & ~3, (stop + 3) & ~3):
        rates = get(scratch, lane, at.RATE_BEHIND), get(scratch, lane, at.RATE)
        driving = (get(scratch, lane, at.FACTOR), get_line(scratch, lane, at.GROUND, space)) + rates
        total = push_node(
            state.nodes, base + lane, get_wrench(scratch, TOTAL + lane, space), driving, state.controls, space
        )
        put_wrench(scratch, TOTAL + lane, total, space)


@spliced
def step_nodes(state: State, scratch: Table, row: int, cursor: int, space: bool) -> None:
    nodes, base = state.nodes, locate(row, 0, node.FIELDS)
    used = min(int(state.controls[control.NODES]) - row * LANES, LANES)
    if state.controls[control.MOVE] != 0.0:
        sum_ends(state, scratch, base, used, space)
        push_nodes(state, scratch, base, used, cursor, space)
        scheme = step_scheme(state.controls)
        # Spare lanes hold nodes without mass, which stay at rest.
        for lane in range(min((used + 3) & ~3, LANES)):
            move_node(
                nodes, base + lane, get_wrench(scratch, TOTAL + lane, space), get(scratch, lane, at.RATE), scheme, space
            )
    for lane in range(used if state.controls[control.FORCES] * state.controls[control.SUPPORT_SPRINGS] != 0.0 else 0):
        if get(nodes, base + lane, node.SPRINGS) != 0.0:
            stretch_supports(state, base + lane, space)
