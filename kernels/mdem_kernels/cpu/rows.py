"""Loops over the lanes of one row. All vectorise but `special_row` and the gather from nodes."""

from mdem_kernels.cpu import scratch as at
from mdem_kernels.cpu.intrinsics import copy_four, prefetch
from mdem_kernels.cpu.scratch import get_geometry
from mdem_kernels.jit import physics, spliced
from mdem_kernels.layout import LANES, State, Table, contact, control, particle, strand
from mdem_kernels.physics.contact import deform, elastic_stress, exert, local_resultants, orient, span
from mdem_kernels.physics.fracture import elastic_strain_bound
from mdem_kernels.physics.member_loads import bend_stress, book_uniform_load, uniform_load
from mdem_kernels.physics.motion import (
    Wrench,
    add_wrenches,
    book_inner,
    copy_node,
    get_wrench,
    kick_inner,
    put_wrench,
    step_scheme,
    swing_end,
    turn_end,
    with_loads,
)
from mdem_kernels.physics.places import drive_row, history_of, particles_of
from mdem_kernels.physics.response import damp, respond
from mdem_kernels.physics.tables import (
    get,
    get3,
    get_line,
    get_quaternion,
    get_six,
    locate,
    put,
    put3,
    put_axial,
    put_if,
    put_line,
    put_quaternion,
    put_six,
    whole,
)
from mdem_kernels.physics.vectors import add_scaled_six

# The row, where its tile's strands start, and how many lanes there are.
Row = tuple[int, int, int]
# A bit for each field that a plane model uses.
PLANE_POSE = 0b0011 << particle.DISPLACEMENT | 0b1001 << particle.ORIENTATION


@physics
def fetch_ahead(table: Table, start: int, first_field: int, fields: int) -> None:
    """A row is too many short streams for the processor to foresee. A prefetch past the end does no harm."""
    for line in range(fields * LANES // 8):
        prefetch(table, start + first_field * LANES + 8 * line)


@physics
def place_ends(state: State, where: Row, side: int, offset: bool, space: bool) -> None:
    """Give the particles of this row, which are at one end of their strands, the poses of their nodes."""
    (row, base, used), particles = where, state.particles
    start = locate(row, 0, particle.FIELDS)
    if state.controls[control.IN_FOURS] != 0.0:
        for lane in range(0, used, 4):
            source = whole(state.strands, base + lane, strand.NODE + side)
            for field in range(particle.VELOCITY):
                if space or PLANE_POSE >> field & 1:
                    copy_four(state.nodes, source + field * LANES, particles, start + lane + field * LANES)
    else:
        for lane in range(used):
            copy_node(state, (row, lane, base + lane), side, space)
    for lane in range(used if offset else 0):
        swing_end(state, (row, lane, base + lane), side, space)
    for lane in range(used):
        turn_end(state, (row, lane, base + lane), side, space)


@physics
def elastic_row(state: State, scratch: Table, where: Row, space: bool) -> None:
    (row, base, lanes), particles, strands = where, state.particles, state.strands
    coming = locate(row + 3, 0, particle.FIELDS)
    fetch_ahead(particles, coming, 0, 3)
    for lane in range(lanes):
        first, second = particles_of((row, lane, base + lane))
        chord, roots = span(particles, first, second, strands, base + lane, space)
        put_line(scratch, lane, at.CHORD, chord, space)
        put3(scratch, lane, at.ROOTS, roots)
    fetch_ahead(particles, coming, 3, 3)
    for lane in range(lanes):
        first, second = particles_of((row, lane, base + lane))
        chord, roots = get_line(scratch, lane, at.CHORD, space), get3(scratch, lane, at.ROOTS)
        geometry = orient(particles, first, second, chord, roots, space)
        put_quaternion(scratch, lane, at.MIDDLE, geometry[0], space)
        put_axial(scratch, lane, at.HALF, geometry[1], space)
        put_line(scratch, lane, at.DIRECTION, geometry[3], space)
    fetch_ahead(particles, coming, 6, 3)
    for lane in range(lanes):
        measured = deform(get_geometry(scratch, lane, space))
        put_six(scratch, lane, at.DEFORMATION, measured, space)
        put_six(scratch, lane, at.STRESS, elastic_stress(measured, strands, base + lane, space), space)


@physics
def load_row(state: State, scratch: Table, where: Row, space: bool) -> None:
    _, base, lanes = where
    for lane in range(lanes):
        load = uniform_load(state.strands, base + lane, 1.0, get(scratch, lane, at.FACTOR), space)
        loads = bend_stress(load, get_quaternion(scratch, lane, at.MIDDLE, space), space)
        stress = add_scaled_six(get_six(scratch, lane, at.STRESS, space), loads, 1.0)
        put_six(scratch, lane, at.STRESS, stress, space)
        put_six(scratch, lane, at.LOADS, loads, space)
        put_line(scratch, lane, at.FIRST_SHARE, load[0], space)
        put_line(scratch, lane, at.SECOND_SHARE, load[1], space)


@physics
def read_marks(state: State, scratch: Table, where: Row) -> None:
    row, base, lanes = where
    for lane in range(lanes):
        put(scratch, lane, at.SPECIAL, get(state.contacts, history_of((row, lane, base + lane)), contact.SPECIAL))


@physics
def screen_row(state: State, scratch: Table, where: Row, limited: bool, space: bool) -> bool:
    """Mark the contacts that may yield or break, and say if any needs the general path."""
    (_, base, lanes), marked = where, 0
    for lane in range(lanes if limited else 0):
        bound = elastic_strain_bound(get_six(scratch, lane, at.STRESS, space), state.strands, base + lane, space)
        strained = bound >= get(state.strands, base + lane, strand.CALM_STRAIN)
        put_if(scratch, lane, at.SPECIAL, float(contact.GENERAL), strained)
    for lane in range(lanes):
        marked += get(scratch, lane, at.SPECIAL) == contact.GENERAL
    return marked != 0


@physics
def book_load_row(state: State, scratch: Table, where: Row, watched: bool, space: bool) -> None:
    row, base, lanes = where
    for lane in range(lanes):
        special = get(scratch, lane, at.SPECIAL) if watched else 0.0
        change = get(scratch, lane, at.FACTOR_CHANGE) * (0.0 if special == contact.GENERAL else 1.0)
        middle = get_quaternion(scratch, lane, at.MIDDLE, space)
        measured = get_six(scratch, lane, at.DEFORMATION, space)
        book_uniform_load(state, (row, lane, base + lane), middle, measured, change, space)


@spliced
def special_row(state: State, scratch: Table, where: Row, cursor: int, space: bool) -> None:
    row, base, lanes = where
    for lane in range(lanes):
        if get(scratch, lane, at.SPECIAL) != contact.GENERAL:
            continue
        now = drive_row(state, cursor, whole(state.strands, base + lane, strand.GROUP))
        middle = get_quaternion(scratch, lane, at.MIDDLE, space)
        measured = get_six(scratch, lane, at.DEFORMATION, space)
        stress, deformation, load = respond(state, (row, lane, base + lane), now, middle, measured, space)
        put_six(scratch, lane, at.STRESS, stress, space)
        put_six(scratch, lane, at.DEFORMATION, deformation, space)
        put_line(scratch, lane, at.FIRST_SHARE, load[0], space)
        put_line(scratch, lane, at.SECOND_SHARE, load[1], space)


@physics
def damp_row(state: State, scratch: Table, where: Row, space: bool) -> None:
    row, base, lanes = where
    for lane in range(lanes):
        deformation, stress = (
            get_six(scratch, lane, at.DEFORMATION, space),
            get_six(scratch, lane, at.STRESS, space),
        )
        put_six(scratch, lane, at.STRESS, damp(state, (row, lane, base + lane), deformation, stress, space), space)


@physics
def exert_row(state: State, scratch: Table, where: Row, space: bool) -> None:
    row, _, lanes = where
    coming = locate(row + 3, 0, particle.FIELDS)
    fetch_ahead(state.particles, coming, 9, 2)
    for lane in range(lanes):
        stress = get_six(scratch, lane, at.STRESS, space)
        local = local_resultants(get_geometry(scratch, lane, space), stress, space)
        put_wrench(scratch, lane + at.STRESS * LANES, local, space)
    fetch_ahead(state.particles, coming, 11, 2)
    for lane in range(lanes):
        pull, couple = get_wrench(scratch, lane + at.STRESS * LANES, space)
        exerted = exert(get_geometry(scratch, lane, space), pull, couple, space)
        shares = (
            get_line(scratch, lane, at.FIRST_SHARE, space),
            get_line(scratch, lane, at.SECOND_SHARE, space),
        )
        on_first, on_second = with_loads(exerted, shares[0], shares[1])
        behind = get_wrench(scratch, lane + at.ON_SECOND * LANES, space)
        put_wrench(scratch, lane + at.FROM_BEHIND * LANES, behind, space)
        put_wrench(scratch, lane + at.ON_FIRST * LANES, on_first, space)
        put_wrench(scratch, lane + at.ON_SECOND * LANES, on_second, space)


@physics
def copy_wrenches(source: Table, start: int, target: Table, to: int, lanes: int, space: bool) -> None:
    for lane in range(lanes):
        put_wrench(target, to + lane, get_wrench(source, start + lane, space), space)


@physics
def summed_wrench(scratch: Table, lane: int, space: bool) -> Wrench:
    behind = get_wrench(scratch, lane + at.FROM_BEHIND * LANES, space)
    return add_wrenches(behind, get_wrench(scratch, lane + at.ON_FIRST * LANES, space))


@physics
def kick_row(state: State, scratch: Table, where: Row, ground: int, space: bool) -> None:
    row, base, lanes = where
    if state.controls[control.BODY_FORCES] * state.controls[control.LEDGER] != 0.0:
        for lane in range(lanes):
            shaking = get_line(scratch, lane, ground, space)
            book_inner(state, (row, lane, base + lane), summed_wrench(scratch, lane, space), shaking, space)
    scheme = step_scheme(state.controls)
    for lane in range(lanes):
        shaking = get_line(scratch, lane, ground, space)
        kick_inner(state, (row, lane, base + lane), summed_wrench(scratch, lane, space), scheme, shaking, space)
