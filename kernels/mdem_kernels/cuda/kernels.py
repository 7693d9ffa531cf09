"""The CUDA kernels: grid-stride loops over the shared physics, one thread for each contact or particle.

A step is two launches, or four with impact. There are no atomic sums, so results repeat exactly.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import cuda

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, Grid, Recorder, State, capsule, contact, control, drive, node, strand, tile
from mdem_kernels.physics.capsules import floor_level, follow_particle, has_just_broken, make_stubs
from mdem_kernels.physics.contact import exert, loaded_stress, local_resultants, measure
from mdem_kernels.physics.damping import damp
from mdem_kernels.physics.impact import impact_on, is_awake, touch_pair
from mdem_kernels.physics.margin import uses_up_margin
from mdem_kernels.physics.member_loads import bend_stress, book_uniform_load, no_load, uniform_load
from mdem_kernels.physics.motion import (
    Wrench,
    add_wrenches,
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
    node_rotation,
    push_node,
    stretch_supports,
)
from mdem_kernels.physics.places import Place, capsule_of, drive_row, ground_acceleration, history_of, particles_of
from mdem_kernels.physics.readings import note_drift, note_end, note_pose, note_reading, note_springs, read_node
from mdem_kernels.physics.recording import (
    clear_energies,
    record_end,
    record_node,
    record_spring,
    stored_end,
    tally_slot,
)
from mdem_kernels.physics.response import plastic_offset, respond
from mdem_kernels.physics.tables import get, is_on, is_set, locate, locate_item, whole
from mdem_kernels.physics.vectors import ZERO, ZERO_SIX, add, add_six


class Kernels(NamedTuple):
    move: Any
    follow: Any
    touch: Any
    elastic_contacts: Any
    general_contacts: Any
    record: Any
    search: Any


class Slot(NamedTuple):
    place: Place
    tile: int  # where its tile lies
    step: int  # its row in the tile
    contacts: int  # in each strand of the tile, or 0 in a spare lane


@physics
def find_slot(state: State, item: int) -> Slot:
    row, lane = item // LANES, item & (LANES - 1)
    number = int(state.rows[row])
    at = locate_item(number, tile.FIELDS)
    count = whole(state.tiles, at, tile.CONTACTS) if lane < whole(state.tiles, at, tile.STRANDS) else 0
    place = Place(row, lane, locate(number, lane, strand.FIELDS))
    return Slot(place, at, row - whole(state.tiles, at, tile.FIRST_ROW), count)


@physics
def place_ends(state: State, slot: Slot, space: bool) -> None:
    for side in range(2):
        if slot.step == (slot.contacts - 1 if side else 0):
            at_end = Place(slot.place.row + side, slot.place.lane, slot.place.strand)
            copy_node(state, at_end, side, space)
            if is_set(state.tiles, slot.tile, tile.OFFSET):
                swing_end(state, at_end, side, space)
            turn_end(state, at_end, side, space)


@physics
def step_node(state: State, item: int, cursor: int, space: bool) -> None:
    controls, at = state.controls, locate_item(item, node.FIELDS)
    if is_on(controls, control.MOVE):
        total, driving = member_wrench(state, at, space), node_drive(state, at, cursor)
        if is_driven(state, at):
            total = push_node(state.nodes, at, total, driving, controls, is_on(controls, control.OFFSETS), space)
        rate = driving.rate_ahead * controls[control.LEDGER]
        if is_on(controls, control.LEDGER) and is_set(state.nodes, at, node.WANTED):
            note_pose(state.nodes, at, node_rotation(state.nodes, at, space), cursor, space)
            reading = read_node(state.nodes, at, total, driving.rate_behind, rate, controls, space)
            note_reading(state.nodes, at, reading, cursor, space)
        move_node(state.nodes, at, total, rate, step_scheme(controls), space)
    if is_set(state.nodes, at, node.SPRINGS) and is_on(controls, control.FORCES):
        stretch_supports(state, at, space)


@physics
def step_inner(state: State, place: Place, cursor: int, space: bool) -> None:
    controls, wrench, ground = state.controls, inner_wrench(state.forces, place, space), ZERO
    if is_on(controls, control.BODY_FORCES):
        ground = ground_acceleration(state, drive_row(state, cursor, whole(state.strands, place.strand, strand.GROUP)))
        if is_on(controls, control.LEDGER):
            book_inner(state, place, wrench, ground, space)
    kick_inner(state, place, wrench, step_scheme(controls), ground, space)
    drift_inner(state, place, controls[control.DRIFT], space)


@physics
def move_item(state: State, item: int, cursor: int, space: bool) -> None:
    """Items are the slots, then the nodes."""
    slots = len(state.rows) * LANES
    if item >= slots:
        step_node(state, item - slots, cursor, space)
        return
    slot = find_slot(state, item)
    if 0 < slot.step < slot.contacts and is_on(state.controls, control.MOVE):
        step_inner(state, slot.place, cursor, space)
    # A strand's first slot has no particle to move, so it sees to the peaks at both ends.
    elif (
        slot.step == 0 < slot.contacts
        and is_on(state.controls, control.LEDGER)
        and is_set(state.tiles, slot.tile, tile.WANTED)
    ):
        for side in range(2):
            row, lane = slot.place.row + side * (slot.contacts - 1), slot.place.lane
            note_end(state.strands, slot.place.strand, side, stored_end(state, row, lane, side, space), cursor, space)
            note_springs(state, locate(row, lane, contact.FIELDS), cursor)


@physics
def follow_contact(state: State, slot: Slot, space: bool) -> None:
    place_ends(state, slot, space)
    if has_just_broken(state, slot.place):
        make_stubs(state, slot.place, space)
    for side in range(2):
        if follow_particle(state, slot.place, side, floor_level(state.controls), space):
            state.clock[control.HALT] = 1


@physics
def with_impact(state: State, place: Place, first: Wrench, second: Wrench, space: bool) -> tuple[Wrench, Wrench]:
    for side in range(2):
        if is_set(state.capsules, capsule_of(place, side), capsule.BUSY):
            near, far = impact_on(state, capsule_of(place, side), space)
            if side:
                first, second = Wrench(add(first.force, far), first.moment), add_wrenches(second, near)
            else:
                first, second = add_wrenches(first, near), Wrench(add(second.force, far), second.moment)
    return first, second


@physics
def push_contact(state: State, slot: Slot, cursor: int, general: bool, space: bool) -> None:
    strands, controls, place = state.strands, state.controls, slot.place
    place_ends(state, slot, space)
    first, second = particles_of(place)
    geometry, measured = measure(state.particles, first, second, strands, place.strand, space)
    now, load, loads = drive_row(state, cursor, whole(strands, place.strand, strand.GROUP)), no_load(), ZERO_SIX
    loaded, change = is_set(state.tiles, slot.tile, tile.LOADED), state.drive[now + drive.FACTOR_CHANGE]
    if loaded:
        load = uniform_load(strands, place.strand, 1.0, state.drive[now + drive.FACTOR], space)
        loads = bend_stress(load, geometry.middle, space)
    own = add_six(measured, plastic_offset(state, place, space)) if general else measured
    stress = loaded_stress(own, loads, strands, place.strand, space)
    special = general and get(state.contacts, history_of(place), contact.PATH) != contact.PLAIN
    limited = general and is_set(strands, place.strand, strand.LIMITED)
    if special or (limited and uses_up_margin(state, place, stress, loads, space)):
        stress, measured, load = respond(state, place, now, geometry.middle, measured, space)
    elif loaded and change != 0.0 and is_on(controls, control.LEDGER):
        book_uniform_load(state, place, geometry.middle, own, change, space)
    if general and is_on(controls, control.STIFFNESS_DAMPING):
        stress = damp(state, place, measured, stress, space)
    pull, couple = local_resultants(geometry, stress, space)
    on_first, on_second = with_loads(exert(geometry, pull, couple, space), load.on_first, load.on_second)
    if general and is_on(controls, control.IMPACT):
        on_first, on_second = with_impact(state, place, on_first, on_second, space)
    put_wrench(state.forces, wrench_place(place.row, place.lane, 0), on_first, space)
    put_wrench(state.forces, wrench_place(place.row, place.lane, 1), on_second, space)


@physics
def watch_drifts(state: State, start: int, stride: int, space: bool) -> None:
    for item in range(start, int(state.controls[control.NODES] * state.controls[control.LEDGER]), stride):
        if is_set(state.nodes, locate_item(item, node.FIELDS), node.WANTED):
            note_drift(state.nodes, locate_item(item, node.FIELDS), state.clock[control.NEXT_CURSOR], space)


@physics
def tally_strand(state: State, recorder: Recorder, item: int, space: bool) -> None:
    clear_energies(recorder, item)
    at = locate_item(item // LANES, tile.FIELDS)
    if item & (LANES - 1) < whole(state.tiles, at, tile.STRANDS):
        for step in range(whole(state.tiles, at, tile.CONTACTS)):
            tally_slot(state, recorder, item, whole(state.tiles, at, tile.FIRST_ROW) + step, step > 0, space)


@physics
def finds_forces(state: State) -> bool:
    return state.clock[control.RUNNING] != 0 and is_on(state.controls, control.FORCES)


@physics
def record_items(state: State, recorder: Recorder, row: int, tally: bool, start: int, stride: int, space: bool) -> None:
    if tally:
        for item in range(start, len(state.strands) // strand.FIELDS, stride):
            tally_strand(state, recorder, item, space)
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
        if finds_forces(state):
            for item in range(cuda.grid(1), len(state.rows) * LANES, cuda.gridsize(1)):
                slot = find_slot(state, item)
                if slot.step < slot.contacts:
                    push_contact(state, slot, clock[control.NEXT_CURSOR], general, space)
            watch_drifts(state, cuda.grid(1), cuda.gridsize(1), space)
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
        if finds_forces(state):
            for item in range(cuda.grid(1), len(state.rows) * LANES, cuda.gridsize(1)):
                slot = find_slot(state, item)
                if slot.step < slot.contacts:
                    follow_contact(state, slot, space)

    def touch(state: State) -> None:
        if finds_forces(state):
            for item in range(cuda.grid(1), state.pair_count[0], cuda.gridsize(1)):
                if is_awake(state, item):
                    touch_pair(state, item, space)

    def record(state: State, recorder: Recorder, row: int, tally: int) -> None:
        record_items(state, recorder, row, tally != 0, cuda.grid(1), cuda.gridsize(1), space)

    def search(state: State, grid: Grid, fill: int) -> None:
        for place in range(cuda.grid(1), len(grid.order), cuda.gridsize(1)):
            list_neighbours(state, grid, place, fill != 0)

    functions = move, follow, touch, _contact_kernel(False, space), _contact_kernel(True, space), record, search
    return Kernels(*map(cuda.jit, functions))
