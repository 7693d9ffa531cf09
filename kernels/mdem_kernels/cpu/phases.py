"""The CPU's unit for each phase of a step."""

from mdem_kernels.compiling.units import Unit
from mdem_kernels.cpu import shell_rows
from mdem_kernels.cpu.node_rows import move_nodes
from mdem_kernels.cpu.pair_rows import touch_pairs
from mdem_kernels.cpu.stepping import Task, task_items
from mdem_kernels.cpu.tiles import Duties, pass_tiles, read_tile
from mdem_kernels.jit import compiled, physics
from mdem_kernels.layout import LANES, State, Table, control, strand
from mdem_kernels.phases import Phase
from mdem_kernels.physics.clusters import eliminate_leaf, hold_cluster, hold_leaf, leaves_of
from mdem_kernels.physics.gauges import read_gauges
from mdem_kernels.physics.links import exert_link, read_rigid_link
from mdem_kernels.physics.margin import is_flowing
from mdem_kernels.physics.mixing import mix_load
from mdem_kernels.physics.places import Place
from mdem_kernels.physics.tables import is_on


@physics
def duties_of(state: State, task: Task, moves: bool, finds_forces: bool) -> Duties:
    moving, forces = is_on(state.controls, control.MOVE), is_on(state.controls, control.FORCES)
    goes_on = not task.is_last_step and state.clock[control.HALT] == 0
    return Duties(
        drift=moving and moves,
        place=forces and moves,
        forces=forces and finds_forces,
        kick=moving and finds_forces and goes_on,
        peaks=forces and finds_forces and is_on(state.controls, control.LEDGER),
    )


@compiled
def first_kick(state: State, scratch: Table, task: Task, space: bool) -> None:
    """A call starts by kicking the inner particles with the forces that the last call left.

    That goes through the same loop as any other kick, so that the bits do not depend on where a call ends.
    """
    duties = Duties(drift=False, place=False, forces=False, kick=is_on(state.controls, control.MOVE), peaks=False)
    pass_tiles(state, scratch, task, duties, space)


@compiled
def move_particles(state: State, scratch: Table, task: Task, space: bool) -> None:
    pass_tiles(state, scratch, task, duties_of(state, task, moves=True, finds_forces=False), space)


@compiled
def member_forces(state: State, scratch: Table, task: Task, space: bool) -> None:
    pass_tiles(state, scratch, task, duties_of(state, task, moves=False, finds_forces=True), space)


@compiled
def move_and_find_forces(state: State, scratch: Table, task: Task, space: bool) -> None:
    pass_tiles(state, scratch, task, duties_of(state, task, moves=True, finds_forces=True), space)


@compiled
def read_all_gauges(state: State, scratch: Table, task: Task, _: bool) -> None:
    for item in task_items(len(state.strands) // (strand.FIELDS * LANES), task):
        this = read_tile(state.tiles, item)
        for row in range(this.first, this.last + 1):
            for lane in range(this.used if this.limited else 0):
                if is_flowing(state, Place(row, lane, this.strands + lane)):
                    read_gauges(state, Place(row, lane, this.strands + lane))


@compiled
def solve_ties(state: State, scratch: Table, task: Task, _: bool) -> None:
    if is_on(state.controls, control.FORCES):
        for item in task_items(int(state.controls[control.TIES]), task):
            for leaf in leaves_of(state.ties, item):
                eliminate_leaf(state, leaf, task.next_cursor)
            hold_cluster(state, item, task.next_cursor)
            for leaf in leaves_of(state.ties, item):
                hold_leaf(state, leaf)


@compiled
def link_forces(state: State, scratch: Table, task: Task, _: bool) -> None:
    if is_on(state.controls, control.FORCES):
        for item in task_items(int(state.controls[control.LINKS]), task):
            exert_link(state, item, task.next_cursor)


@compiled
def read_rigid_links(state: State, scratch: Table, task: Task, _: bool) -> None:
    if is_on(state.controls, control.FORCES):
        for item in task_items(int(state.controls[control.LINKS]), task):
            read_rigid_link(state, item, task.next_cursor)


@compiled
def mix_loads(state: State, scratch: Table, task: Task, _: bool) -> None:
    for item in task_items(int(state.controls[control.MIXES]), task):
        mix_load(state, item, task.next_cursor)


WAYS: dict[tuple[Phase, ...], Unit] = {
    (Phase.MOVE_NODES,): move_nodes,
    (Phase.READ_GAUGES,): read_all_gauges,
    (Phase.MOVE_PARTICLES,): move_particles,
    (Phase.MIX_LOADS,): mix_loads,
    (Phase.TOUCH_PAIRS,): touch_pairs,
    (Phase.MEMBER_FORCES,): member_forces,
    # A particle is then moved, used and kicked while it is in cache.
    (Phase.MOVE_PARTICLES, Phase.MEMBER_FORCES): move_and_find_forces,
    (Phase.LINK_FORCES,): link_forces,
    (Phase.SHELL_FORCES,): shell_rows.shell_forces,
    (Phase.SEAT_SLABS,): shell_rows.seat_slabs,
    (Phase.FOLLOW_PIECES,): shell_rows.follow_pieces,
    (Phase.PRESS_PIECES,): shell_rows.press_pieces,
    (Phase.ELIMINATE_LEAVES, Phase.SOLVE_TIES, Phase.HOLD_LEAVES): solve_ties,
    (Phase.READ_RIGID_LINKS,): read_rigid_links,
}
