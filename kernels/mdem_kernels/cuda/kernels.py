"""The CUDA kernels: grid-stride loops over the shared physics, one thread for each contact or particle.

A step is two launches, or three with impact. There are no atomic sums, so results repeat exactly.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import cuda

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, Grid, Recorder, State, contact, control, drive, node, strand, tile
from mdem_kernels.physics.contact import elastic_stress, exert, local_resultants, measure
from mdem_kernels.physics.fracture import elastic_strain_bound
from mdem_kernels.physics.impact import collide_contact, follow_contact
from mdem_kernels.physics.member_loads import bend_stress, book_uniform_load, uniform_load
from mdem_kernels.physics.motion import (
    book_inner,
    copy_node,
    drift_inner,
    inner_wrench,
    kick_inner,
    put_wrench,
    step_scheme,
    swing_end,
    turn_end,
    with_loads,
    wrench_place,
)
from mdem_kernels.physics.neighbours import list_neighbours
from mdem_kernels.physics.node_motion import (
    is_driven,
    member_wrench,
    move_node,
    node_drive,
    push_node,
    stretch_supports,
)
from mdem_kernels.physics.places import Place, drive_row, ground_acceleration, history_of, particles_of
from mdem_kernels.physics.recording import clear_energies, record_end, record_node, record_spring, tally_slot
from mdem_kernels.physics.response import damp, respond
from mdem_kernels.physics.tables import get, locate, locate_item, whole
from mdem_kernels.physics.vectors import ZERO, add_scaled_six


class Kernels(NamedTuple):
    move: Any
    follow: Any
    elastic_contacts: Any
    general_contacts: Any
    record: Any
    search: Any


@physics
def find_slot(state: State, slot: int) -> tuple[Place, int, int, int]:
    """A slot's place, its tile's, its row in the tile, and the tile's contacts a strand (0 in a spare lane)."""
    row, lane = slot // LANES, slot & (LANES - 1)
    item = int(state.rows[row])
    at = locate_item(item, tile.FIELDS)
    count = whole(state.tiles, at, tile.CONTACTS) if lane < whole(state.tiles, at, tile.STRANDS) else 0
    return (
        (row, lane, locate(item, lane, strand.FIELDS)),
        at,
        row - whole(state.tiles, at, tile.FIRST_ROW),
        count,
    )


@physics
def place_ends(state: State, place: Place, tile_at: int, step: int, count: int, space: bool) -> None:
    offset = get(state.tiles, tile_at, tile.OFFSET) != 0.0
    for side in range(0 if step == 0 else 1, 2 if step == count - 1 else 1):
        at_end = place[0] + side, place[1], place[2]
        copy_node(state, at_end, side, space)
        if offset:
            swing_end(state, at_end, side, space)
        turn_end(state, at_end, side, space)


@physics
def move_item(state: State, item: int, cursor: int, space: bool) -> None:
    """Items are the slots, then the nodes."""
    controls, slots = state.controls, len(state.rows) * LANES
    if item >= slots:
        at = locate_item(item - slots, node.FIELDS)
        if controls[control.MOVE] != 0.0:
            total, rate = member_wrench(state, at, space), 0.0
            if is_driven(state, at):
                driving = node_drive(state, at, cursor)
                total, rate = (
                    push_node(state.nodes, at, total, driving, controls, space),
                    driving[3] * controls[control.LEDGER],
                )
            move_node(state.nodes, at, total, rate, step_scheme(controls), space)
        if get(state.nodes, at, node.SPRINGS) * controls[control.FORCES] != 0.0:
            stretch_supports(state, at, space)
        return
    place, _, step, count = find_slot(state, item)
    if 0 < step < count and controls[control.MOVE] != 0.0:
        wrench, ground = inner_wrench(state.forces, place, space), ZERO
        if controls[control.BODY_FORCES] != 0.0:
            ground = ground_acceleration(state, drive_row(state, cursor, whole(state.strands, place[2], strand.GROUP)))
            if controls[control.LEDGER] != 0.0:
                book_inner(state, place, wrench, ground, space)
        kick_inner(state, place, wrench, step_scheme(controls), ground, space)
        drift_inner(state, place, controls[control.DRIFT], space)


@physics
def push_contact(state: State, slot: int, cursor: int, general: bool, space: bool) -> None:
    place, tile_at, step, count = find_slot(state, slot)
    if step >= count:
        return
    strands, controls, at = state.strands, state.controls, place[2]
    place_ends(state, place, tile_at, step, count, space)
    first, second = particles_of(place)
    geometry, measured = measure(state.particles, first, second, strands, at, space)
    stress, load = elastic_stress(measured, strands, at, space), (ZERO, ZERO, ZERO, ZERO)
    now, loaded = (
        drive_row(state, cursor, whole(strands, at, strand.GROUP)),
        get(state.tiles, tile_at, tile.LOADED) != 0.0,
    )
    if loaded:
        load = uniform_load(strands, at, 1.0, state.drive[now + drive.FACTOR], space)
        stress = add_scaled_six(stress, bend_stress(load, geometry[0], space), 1.0)
    special = general and get(state.contacts, history_of(place), contact.SPECIAL) != 0.0
    if special or (
        general and elastic_strain_bound(stress, strands, at, space) >= get(strands, at, strand.CALM_STRAIN)
    ):
        stress, measured, load = respond(state, place, now, geometry[0], measured, space)
    elif loaded and state.drive[now + drive.FACTOR_CHANGE] * controls[control.LEDGER] != 0.0:
        change = state.drive[now + drive.FACTOR_CHANGE]
        book_uniform_load(state, place, geometry[0], measured, change, space)
    if general and controls[control.STIFFNESS_DAMPING] != 0.0:
        stress = damp(state, place, measured, stress, space)
    pull, couple = local_resultants(geometry, stress, space)
    wrenches = with_loads(exert(geometry, pull, couple, space), load[0], load[1])
    put_wrench(state.forces, wrench_place(place[0], place[1], 0), wrenches[0], space)
    put_wrench(state.forces, wrench_place(place[0], place[1], 1), wrenches[1], space)
    if general and controls[control.IMPACT] != 0.0:
        collide_contact(state, place, space)


@physics
def record_items(state: State, recorder: Recorder, row: int, tally: bool, start: int, stride: int, space: bool) -> None:
    for item in range(start, len(state.strands) // strand.FIELDS if tally else 0, stride):
        clear_energies(recorder, item)
        at = locate_item(item // LANES, tile.FIELDS)
        first, used = whole(state.tiles, at, tile.FIRST_ROW), item & (LANES - 1) < whole(state.tiles, at, tile.STRANDS)
        for step in range(whole(state.tiles, at, tile.CONTACTS) if used else 0):
            tally_slot(state, recorder, item, first + step, step > 0, space)
    for item in range(start, len(recorder.node_list), stride):
        if tally or recorder.node_list[item] >= 0:
            record_node(state, recorder, item, row, space)
    for item in range(start, len(recorder.end_list), stride):
        record_end(state, recorder, item, row, space)
    for item in range(start, len(recorder.spring_list), stride):
        record_spring(state, recorder, item, row)


def _contact_kernel(general: bool, space: bool) -> Callable[[State], None]:
    def contacts(state: State) -> None:
        clock = state.clock
        if clock[control.RUNNING] != 0 and state.controls[control.FORCES] != 0.0:
            for slot in range(cuda.grid(1), len(state.rows) * LANES, cuda.gridsize(1)):
                push_contact(state, slot, clock[control.NEXT_CURSOR], general, space)
        if cuda.grid(1) == 0 and clock[control.RUNNING] != 0:
            clock[control.CURSOR] = clock[control.NEXT_CURSOR]
            clock[control.STEPS] += 1

    return contacts


@cache
def make_kernels(space: bool) -> Kernels:
    """Once a halt is asked for, the launches that are already queued do nothing."""

    def move(state: State) -> None:
        cursor, running = state.clock[control.CURSOR], state.clock[control.HALT] == 0
        if cuda.grid(1) == 0:
            state.clock[control.RUNNING] = 1 if running else 0
            state.clock[control.NEXT_CURSOR] = cursor + int(state.controls[control.LEDGER])
        if running:
            items = len(state.rows) * LANES + int(state.controls[control.NODES])
            for item in range(cuda.grid(1), items, cuda.gridsize(1)):
                move_item(state, item, cursor, space)

    def follow(state: State) -> None:
        if state.clock[control.RUNNING] != 0 and state.controls[control.FORCES] != 0.0:
            for slot in range(cuda.grid(1), len(state.rows) * LANES, cuda.gridsize(1)):
                place, tile_at, step, count = find_slot(state, slot)
                if step < count:
                    place_ends(state, place, tile_at, step, count, space)
                    follow_contact(state, place, space)

    def record(state: State, recorder: Recorder, row: int, tally: int) -> None:
        record_items(state, recorder, row, tally != 0, cuda.grid(1), cuda.gridsize(1), space)

    def search(state: State, grid: Grid, fill: int) -> None:
        for place in range(cuda.grid(1), len(grid.order), cuda.gridsize(1)):
            list_neighbours(state, grid, place, fill != 0)

    functions = move, follow, _contact_kernel(False, space), _contact_kernel(True, space), record, search
    return Kernels(*map(cuda.jit, functions))
