"""One step of a row of nodes."""

from mdem_kernels.cpu import scratch as at
from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, State, Table, control, node
from mdem_kernels.physics.motion import add_wrenches, get_wrench, put_wrench, step_scheme
from mdem_kernels.physics.node_motion import end_node, end_wrench, is_driven, move_node, push_node, stretch_supports
from mdem_kernels.physics.tables import get, locate, put, whole
from mdem_kernels.physics.vectors import ZERO

TOTAL = at.STRESS * LANES


@physics
def sum_ends(state: State, scratch: Table, base: int, used: int, space: bool) -> None:
    """One loop over all the row's ends, because a short loop for each node is mispredicted."""
    for lane in range(LANES):
        put_wrench(scratch, TOTAL + lane, (ZERO, ZERO), space)
        put(scratch, lane, at.RATE, 0.0)
    last, offsets = base + used - 1, state.controls[control.OFFSETS] != 0.0
    stop = whole(state.nodes, last, node.FIRST_END) + whole(state.nodes, last, node.ENDS)
    for item in range(whole(state.nodes, base, node.FIRST_END), stop):
        to = TOTAL + end_node(state, item) - base
        put_wrench(
            scratch, to, add_wrenches(get_wrench(scratch, to, space), end_wrench(state, item, offsets, space)), space
        )


@physics
def step_nodes(state: State, scratch: Table, row: int, cursor: int, space: bool) -> None:
    nodes, base = state.nodes, locate(row, 0, node.FIELDS)
    used = min(int(state.controls[control.NODES]) - row * LANES, LANES)
    if state.controls[control.MOVE] != 0.0:
        sum_ends(state, scratch, base, used, space)
        for lane in range(used):
            if is_driven(state, base + lane):
                total, rate = push_node(state, base + lane, cursor, get_wrench(scratch, TOTAL + lane, space), space)
                put_wrench(scratch, TOTAL + lane, total, space)
                put(scratch, lane, at.RATE, rate)
        scheme = step_scheme(state.controls)
        # Spare lanes hold nodes without mass, which stay at rest.
        for lane in range(min((used + 3) & ~3, LANES)):
            move_node(
                nodes, base + lane, get_wrench(scratch, TOTAL + lane, space), get(scratch, lane, at.RATE), scheme, space
            )
    for lane in range(used if state.controls[control.FORCES] * state.controls[control.SUPPORT_SPRINGS] != 0.0 else 0):
        if get(nodes, base + lane, node.SPRINGS) != 0.0:
            stretch_supports(state, base + lane, space)
