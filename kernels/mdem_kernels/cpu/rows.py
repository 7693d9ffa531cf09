"""One tile's share of a step. Each loop runs over the lanes of a row, and the elastic ones vectorise."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, State, Table, contact, control, drive, strand, tile
from mdem_kernels.physics.contact import Geometry, elastic_stress, exert, measure
from mdem_kernels.physics.fracture import elastic_strain_bound
from mdem_kernels.physics.impact import collide_contact, follow_contact
from mdem_kernels.physics.member_loads import bend_stress, book_uniform_load, uniform_load
from mdem_kernels.physics.motion import book_inner, move_inner, place_end, step_scheme, store_forces
from mdem_kernels.physics.places import drive_row, ground_acceleration, history_of, particles_of
from mdem_kernels.physics.response import damp, respond
from mdem_kernels.physics.tables import (
    get,
    get_axial,
    get_line,
    get_quaternion,
    get_six,
    locate,
    locate_item,
    put,
    put_axial,
    put_line,
    put_quaternion,
    put_six,
    whole,
)
from mdem_kernels.physics.vectors import ZERO, add_scaled_six

# One row of scratch values, which carries results from loop to loop without leaving the first-level cache.
MIDDLE, HALF, CHORD, DIRECTION, INVERSE_LENGTH, SECANT = 0, 4, 7, 10, 13, 14
DEFORMATION, STRESS, FIRST_SHARE, SECOND_SHARE, GROUND = 15, 21, 27, 30, 33
FACTOR, FACTOR_CHANGE, SPECIAL = 36, 37, 38
SCRATCH_FIELDS = 39


@physics
def put_geometry(scratch: Table, lane: int, geometry: Geometry, space: bool) -> None:
    put_quaternion(scratch, lane, MIDDLE, geometry[0], space)
    put_axial(scratch, lane, HALF, geometry[1], space)
    put_line(scratch, lane, CHORD, geometry[2], space)
    put_line(scratch, lane, DIRECTION, geometry[3], space)
    put(scratch, lane, INVERSE_LENGTH, geometry[4])
    put(scratch, lane, SECANT, geometry[5])


@physics
def get_geometry(scratch: Table, lane: int, space: bool) -> Geometry:
    return (
        get_quaternion(scratch, lane, MIDDLE, space),
        get_axial(scratch, lane, HALF, space),
        get_line(scratch, lane, CHORD, space),
        get_line(scratch, lane, DIRECTION, space),
        get(scratch, lane, INVERSE_LENGTH),
        get(scratch, lane, SECANT),
    )


@physics
def load_row(state: State, scratch: Table, base: int, lanes: int, space: bool) -> None:
    for lane in range(lanes):
        load = uniform_load(state.strands, base + lane, 1.0, get(scratch, lane, FACTOR), space)
        loads = bend_stress(load, get_quaternion(scratch, lane, MIDDLE, space), space)
        put_six(
            scratch, lane, STRESS, add_scaled_six(get_six(scratch, lane, STRESS, space), loads, 1.0), space
        )
        put_line(scratch, lane, FIRST_SHARE, load[0], space)
        put_line(scratch, lane, SECOND_SHARE, load[1], space)


@physics
def special_row(
    state: State, scratch: Table, row: int, base: int, lanes: int, cursor: int, space: bool
) -> None:
    """Redo, one at a time, the contacts that the elastic law does not cover."""
    for lane in range(lanes):
        if get(scratch, lane, SPECIAL) == 0.0:
            continue
        now = drive_row(state, cursor, whole(state.strands, base + lane, strand.GROUP))
        middle, measured = (
            get_quaternion(scratch, lane, MIDDLE, space),
            get_six(scratch, lane, DEFORMATION, space),
        )
        stress, deformation, load = respond(state, (row, lane, base + lane), now, middle, measured, space)
        put_six(scratch, lane, STRESS, stress, space)
        put_six(scratch, lane, DEFORMATION, deformation, space)
        put_line(scratch, lane, FIRST_SHARE, load[0], space)
        put_line(scratch, lane, SECOND_SHARE, load[1], space)


@physics
def force_row(
    state: State,
    scratch: Table,
    tile_at: int,
    row: int,
    base: int,
    lanes: int,
    cursor: int,
    varying: bool,
    space: bool,
) -> None:
    strands = state.strands
    for lane in range(lanes):
        first, second = particles_of((row, lane, base + lane))
        geometry, measured = measure(state.particles, first, second, strands, base + lane, space)
        put_geometry(scratch, lane, geometry, space)
        put_six(scratch, lane, DEFORMATION, measured, space)
        put_six(scratch, lane, STRESS, elastic_stress(measured, strands, base + lane, space), space)
    loaded, watched = (
        get(state.tiles, tile_at, tile.LOADED) != 0.0,
        get(state.tiles, tile_at, tile.WATCHED) != 0.0,
    )
    if loaded:
        load_row(state, scratch, base, lanes, space)
    special = 0.0
    if watched:
        for lane in range(lanes):
            bound = elastic_strain_bound(get_six(scratch, lane, STRESS, space), strands, base + lane, space)
            flag = get(state.contacts, history_of((row, lane, base + lane)), contact.SPECIAL)
            flag += 1.0 if bound >= get(strands, base + lane, strand.CALM_STRAIN) else 0.0
            put(scratch, lane, SPECIAL, flag)
            special += flag
    if loaded and varying:
        for lane in range(lanes):
            change = (
                get(scratch, lane, FACTOR_CHANGE)
                if not watched or get(scratch, lane, SPECIAL) == 0.0
                else 0.0
            )
            middle, measured = (
                get_quaternion(scratch, lane, MIDDLE, space),
                get_six(scratch, lane, DEFORMATION, space),
            )
            book_uniform_load(state, (row, lane, base + lane), middle, measured, change, space)
    if special != 0.0:
        special_row(state, scratch, row, base, lanes, cursor, space)
    if state.controls[control.STIFFNESS_DAMPING] != 0.0:
        for lane in range(lanes):
            deformation, stress = (
                get_six(scratch, lane, DEFORMATION, space),
                get_six(scratch, lane, STRESS, space),
            )
            put_six(
                scratch,
                lane,
                STRESS,
                damp(state, (row, lane, base + lane), deformation, stress, space),
                space,
            )
    for lane in range(lanes):
        exerted = exert(get_geometry(scratch, lane, space), get_six(scratch, lane, STRESS, space), space)
        shares = get_line(scratch, lane, FIRST_SHARE, space), get_line(scratch, lane, SECOND_SHARE, space)
        store_forces(state.forces, (row, lane, base + lane), exerted, shares[0], shares[1], space)


@physics
def move_row(state: State, scratch: Table, row: int, base: int, lanes: int, space: bool) -> None:
    if state.controls[control.BODY_FORCES] * state.controls[control.LEDGER] != 0.0:
        for lane in range(lanes):
            book_inner(state, (row, lane, base + lane), get_line(scratch, lane, GROUND, space), space)
    scheme = step_scheme(state.controls)
    for lane in range(lanes):
        move_inner(state, (row, lane, base + lane), scheme, get_line(scratch, lane, GROUND, space), space)


@physics
def read_drive(
    state: State, scratch: Table, base: int, lanes: int, cursor: int, ahead: int, space: bool
) -> bool:
    """Give each lane its model's ground motion and load factor. Returns whether any load is changing."""
    varying = False
    for lane in range(lanes):
        group = whole(state.strands, base + lane, strand.GROUP)
        put_line(scratch, lane, GROUND, ground_acceleration(state, drive_row(state, cursor, group)), space)
        now = drive_row(state, ahead, group)
        change = state.drive[now + drive.FACTOR_CHANGE] * state.controls[control.LEDGER]
        put(scratch, lane, FACTOR, state.drive[now + drive.FACTOR])
        put(scratch, lane, FACTOR_CHANGE, change)
        varying = varying or change != 0.0
    return varying


@physics
def step_tile(
    state: State, scratch: Table, item: int, cursor: int, move: bool, push: bool, space: bool
) -> None:
    """Move a tile's particles, or find its forces, or do both row by row while the data is in the cache."""
    controls, tile_at = state.controls, locate_item(item, tile.FIELDS)
    first, count = whole(state.tiles, tile_at, tile.FIRST_ROW), whole(state.tiles, tile_at, tile.CONTACTS)
    # Spare lanes hold idle strands, so that the loops have no scalar remainder.
    used = whole(state.tiles, tile_at, tile.STRANDS)
    lanes, base = min((used + 3) & ~3, LANES), locate(item, 0, strand.FIELDS)
    ahead, impact = cursor + int(controls[control.LEDGER]), controls[control.IMPACT] != 0.0
    forces, varying = controls[control.FORCES] != 0.0, False
    if get(state.tiles, tile_at, tile.LOADED) + controls[control.BODY_FORCES] != 0.0:
        varying = read_drive(state, scratch, base, lanes, cursor, ahead, space)
    for lane in range(LANES):
        put_line(scratch, lane, FIRST_SHARE, ZERO, space)
        put_line(scratch, lane, SECOND_SHARE, ZERO, space)
    for row in range(first, first + count):
        if move and row < first + count - 1 and controls[control.MOVE] != 0.0:
            move_row(state, scratch, row + 1, base, lanes, space)
        for side in range(2):
            if move and row == first + side * (count - 1):
                offset = get(state.tiles, tile_at, tile.OFFSET) != 0.0
                for lane in range(used):
                    place_end(state, (row + side, lane, base + lane), side, offset, space)
        if move and impact and forces:
            for lane in range(used):
                follow_contact(state, (row, lane, base + lane), space)
        if push and forces:
            force_row(state, scratch, tile_at, row, base, lanes, ahead, varying, space)
            if impact:
                for lane in range(used):
                    collide_contact(state, (row, lane, base + lane), space)
