"""The stress in a contact that is more than elastic: joints, yielding, uneven loads, fracture, damping."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, contact, control, drive, hinge, spring, strand, viscous
from mdem_kernels.physics.contact import elastic_stress, strain_energy
from mdem_kernels.physics.fracture import break_by_strain
from mdem_kernels.physics.hinge import (
    fibre_strain_bound,
    hinge_forces,
    hinge_offset,
    relax_hinge,
)
from mdem_kernels.physics.joint_contact import (
    FOLD_ANGLE,
    ONE_STEP,
    fold_joints,
    settle_spring,
    slip_stretch,
    spring_direction,
)
from mdem_kernels.physics.joint_law import commit_joint
from mdem_kernels.physics.member_loads import Load, load_stress, load_work, whole_load
from mdem_kernels.physics.motion import damping_weights
from mdem_kernels.physics.places import Place, hinge_of, history_of, particles_of
from mdem_kernels.physics.rotation import unrotate
from mdem_kernels.physics.tables import (
    Quaternion,
    Six,
    Vector,
    bump,
    get,
    get3,
    get_six,
    locate,
    locate_item,
    put,
    put_six,
    whole,
)
from mdem_kernels.physics.vectors import ZERO, ZERO_SIX, add_scaled_six, along, dot, dot_six

MOST_SPRING_PASSES = 200


@physics
def end_plastics(state: State, place: Place) -> tuple[Vector, Vector]:
    if get(state.strands, place[2], strand.FIBRES) == 0.0:
        return ZERO, ZERO
    return get3(state.hinges, hinge_of(place, 0), hinge.TRIAL), get3(state.hinges, hinge_of(place, 2), hinge.TRIAL)


@physics
def plastic_offset(state: State, place: Place) -> Six:
    offset, length = ZERO_SIX, get(state.strands, place[2], strand.LENGTH)
    for point in range(hinge.POINTS if get(state.strands, place[2], strand.FIBRES) != 0.0 else 0):
        plastic = get3(state.hinges, hinge_of(place, point), hinge.TRIAL)
        offset = add_scaled_six(offset, hinge_offset(plastic, point, length), 1.0)
    return offset


@physics
def spring_energy(state: State, history: int, field: int) -> float:
    first, total = whole(state.contacts, history, contact.FIRST_SPRING), 0.0
    for item in range(first, first + whole(state.contacts, history, contact.SPRINGS)):
        total += get(state.springs, locate_item(item, spring.FIELDS), field)
    return total


@physics
def own_deformation(state: State, place: Place, measured: Six, plastic: Six) -> tuple[Six, Six, float, float]:
    """Take the joints' and hinges' last movements out of a measured deformation.

    Returns the member's own deformation; the measured one with folded joint rotations put back, which is
    continuous in time; and the sways about y and z that are due to sideways slip.
    """
    springs, history = state.springs, history_of(place)
    length = get(state.strands, place[2], strand.LENGTH)
    own, unbroken, slip_y, slip_z = add_scaled_six(measured, plastic, 1.0), measured, 0.0, 0.0
    first = whole(state.contacts, history, contact.FIRST_SPRING)
    for item in range(first, first + whole(state.contacts, history, contact.SPRINGS)):
        at = locate_item(item, spring.FIELDS)
        direction = spring_direction(springs, at, length)
        rotation, folded = get(springs, at, spring.ROTATION), get(springs, at, spring.FOLDED)
        own = add_scaled_six(own, direction, rotation - folded)
        unbroken = add_scaled_six(unbroken, direction, -folded)
        if get(springs, at, spring.FREEDOM) < 3.0:
            slip_y += direction[4] * rotation
            slip_z += direction[5] * rotation
    return (own[0] + slip_stretch(measured, slip_y, slip_z, length),) + own[1:], unbroken, slip_y, slip_z


@physics
def settle_springs(
    state: State,
    place: Place,
    own: Six,
    sways: tuple[float, float],
    load: Load,
    loads: Six,
    middle: Quaternion,
    space: bool,
) -> tuple[Six, float]:
    """One pass over the contact's springs. Returns the new own deformation and the largest movement."""
    springs, history = state.springs, history_of(place)
    length = get(state.strands, place[2], strand.LENGTH)
    first, largest = whole(state.contacts, history, contact.FIRST_SPRING), 0.0
    for item in range(first, first + whole(state.contacts, history, contact.SPRINGS)):
        at = locate_item(item, spring.FIELDS)
        direction = spring_direction(springs, at, length)
        freedom, push, size = whole(springs, at, spring.FREEDOM), 0.0, 1.0
        if freedom < 3:
            share = load[1] if get(springs, at, spring.SIDE) != 0.0 else load[0]
            push, size = dot(unrotate(middle, share, space), along(freedom, 1.0)), 1.0 / length
            stretch = direction[0] + length * (direction[4] * sways[0] + direction[5] * sways[1])
            direction = (stretch,) + direction[1:]
        moved = settle_spring(state, at, place[2], direction, own, loads, push, space)
        if freedom < 3:
            bump(state.contacts, history, contact.WORK, push * moved)
        own = add_scaled_six(own, direction, moved)
        largest = max(largest, abs(moved) * size)
    return own, largest


@physics
def relax_hinges(
    state: State, place: Place, own: Six, loads: Six, commit: bool, space: bool
) -> tuple[Six, float, bool]:
    """One pass over the sections. Returns the new own deformation, the largest change and any flow."""
    strands, strand_at, history = state.strands, place[2], history_of(place)
    stress = add_scaled_six(elastic_stress(own, strands, strand_at, space), loads, 1.0)
    largest, flows = 0.0, False
    for point in range(hinge.POINTS):
        first = whole(state.contacts, history, contact.FIRST_PLASTIC_STRAIN)
        first += point * whole(strands, strand_at, strand.FIBRES)
        forces = hinge_forces(stress, loads, point)
        change, flowing = relax_hinge(state, hinge_of(place, point), strand_at, first, forces, commit)
        own = add_scaled_six(own, hinge_offset(change, point, get(strands, strand_at, strand.LENGTH)), 1.0)
        largest, flows = max(largest, fibre_strain_bound(change, strands, strand_at)), flows or flowing
    if flows:
        put(state.contacts, history, contact.SPECIAL, float(contact.GENERAL))
    return own, largest / get(strands, strand_at, strand.YIELD_STRAIN), flows


@physics
def commit_springs(state: State, place: Place, space: bool) -> tuple[int, int]:
    """Keep the joints' history. Returns the cause and side of a joint's break, or a cause of -1."""
    springs, history = state.springs, history_of(place)
    first = whole(state.contacts, history, contact.FIRST_SPRING)
    count = whole(state.contacts, history, contact.SPRINGS)
    cause, side, turned = -1, 0, 0.0
    for item in range(first, first + count):
        at = locate_item(item, spring.FIELDS)
        commit_joint(springs, at)
        rotation = get(springs, at, spring.ROTATION)
        turned += abs(rotation - get(springs, at, spring.FOLDED))
        if abs(rotation) >= get(springs, at, spring.FRACTURE_ROTATION):
            cause, side = contact.BY_JOINT, whole(springs, at, spring.SIDE)
    if turned >= FOLD_ANGLE:
        fold_joints(state, place, first, count, space)
    return cause, side


@physics
def printed_stress(state: State, place: Place, stress: Six) -> Six:
    """Add the moments of joints whose law stands in for the contact's bending spring."""
    history = history_of(place)
    first = whole(state.contacts, history, contact.FIRST_SPRING)
    for item in range(first, first + whole(state.contacts, history, contact.SPRINGS)):
        at = locate_item(item, spring.FIELDS)
        if get(state.springs, at, spring.PRINTED) != 0.0:
            direction = spring_direction(state.springs, at, 1.0)
            stress = add_scaled_six(stress, direction, -get(state.springs, at, spring.MOMENT))
    return stress


@physics
def equilibrate(
    state: State, place: Place, measured: Six, load: Load, loads: Six, middle: Quaternion, space: bool
) -> tuple[Six, Six, Six]:
    """Balance the joints and hinges with the member. Returns its own deformation, the stress that
    acts on the measured deformation, and the measured deformation made continuous."""
    controls, strand_at = state.controls, place[2]
    count = whole(state.contacts, history_of(place), contact.SPRINGS)
    yields = get(state.strands, strand_at, strand.FIBRES) != 0.0
    was_plastic = plastic_offset(state, place)
    own, unbroken, slip_y, slip_z = own_deformation(state, place, measured, was_plastic)
    passes_left, last, enough = int(controls[control.YIELD_PASSES]), False, ONE_STEP
    # Relaxation converges hinges and steps together. Springs that lag behind each other would chatter.
    for done in range(MOST_SPRING_PASSES if passes_left > 1 or count > 1 else 1):
        sways = measured[4] + slip_y, measured[5] + slip_z
        own, moved = settle_springs(state, place, own, sways, load, loads, middle, space)
        # Several springs pass an error between them, which must shrink.
        enough = min(max(1e-3 * moved, 1e-13), 1e-9) if done == 0 and count > 1 else enough
        if yields:
            own, change, flowing = relax_hinges(state, place, own, loads, last, space)
            passes_left -= 1
            yields = not last and (flowing or change > controls[control.YIELD_TOLERANCE])
            if passes_left <= 0 or change <= controls[control.YIELD_TOLERANCE]:
                last = True
                yields = yields and controls[control.COMMIT] != 0.0
            if count > 0 and change > 1e-12:
                moved = 1.0
        if not yields and moved <= enough:
            break
    stress = add_scaled_six(elastic_stress(own, state.strands, strand_at, space), loads, 1.0)
    if get(state.strands, strand_at, strand.FIBRES) * controls[control.LEDGER] != 0.0:
        flow = add_scaled_six(was_plastic, plastic_offset(state, place), -1.0)
        bump(state.contacts, history_of(place), contact.PLASTIC, dot_six(stress, flow))
    lever = stress[0] * get(state.strands, strand_at, strand.LENGTH)
    stress = stress[:4] + (stress[4] + lever * slip_y, stress[5] + lever * slip_z)
    return own, printed_stress(state, place, stress), unbroken


@physics
def respond(
    state: State, place: Place, now: int, middle: Quaternion, measured: Six, space: bool
) -> tuple[Six, Six, Load]:
    """The stress, the deformation that damping acts on, and the load. `now` is the row of the drive."""
    contacts, strands, controls = state.contacts, state.strands, state.controls
    strand_at, history = place[2], history_of(place)
    status = get(contacts, history, contact.STATUS)
    if status == contact.REMOVED:
        return ZERO_SIX, ZERO_SIX, (ZERO, ZERO, ZERO, ZERO)
    load, loads = (ZERO, ZERO, ZERO, ZERO), ZERO_SIX
    loaded = get(strands, strand_at, strand.LOADED) != 0.0
    if loaded:
        load = whole_load(state, strand_at, history, 1.0, state.drive[now + drive.FACTOR], space)
        loads = load_stress(load, middle, strands, strand_at, space)
    own, stress, unbroken = ZERO_SIX, ZERO_SIX, ZERO_SIX
    if status == contact.INTACT:
        own, stress, unbroken = equilibrate(state, place, measured, load, loads, middle, space)
        put_six(contacts, history, contact.OFFSET, add_scaled_six(own, measured, -1.0), space)
        if controls[control.COMMIT] != 0.0:
            cause, side = commit_springs(state, place, space)
            if cause < 0 and get(strands, strand_at, strand.CALM_STRAIN) < math.inf:
                first, second = end_plastics(state, place)
                cause, side = break_by_strain(stress, first, second, strands, strand_at)
            if cause >= 0:
                energy = strain_energy(own, strands, strand_at, space)
                bump(contacts, history, contact.FRACTURE, energy + spring_energy(state, history, spring.STORED))
                bump(contacts, history, contact.WORK, -dot_six(loads, own))
                put(contacts, history, contact.STATUS, float(contact.BROKEN))
                put(contacts, history, contact.SPECIAL, float(contact.GENERAL))
                put(contacts, history, contact.BREAK_TIME, state.drive[now + drive.TIME])
                put(contacts, history, contact.BREAK_CAUSE, float(cause))
                put(contacts, history, contact.BREAK_SIDE, float(side))
                own, stress = ZERO_SIX, ZERO_SIX
    change = state.drive[now + drive.FACTOR_CHANGE] * controls[control.LEDGER]
    if loaded and change != 0.0:
        changed = whole_load(state, strand_at, history, 0.0, change, space)
        a, b = particles_of(place)
        moments = load_stress(changed, middle, strands, strand_at, space)
        bump(contacts, history, contact.WORK, -load_work(changed, moments, own, state.particles, a, b, space))
    return stress, unbroken, load


@physics
def damp(state: State, place: Place, deformation: Six, stress: Six, space: bool) -> Six:
    """Add stiffness damping, in proportion to the rate of stress.

    For an elastic contact that is Rayleigh's term exactly, joints included. It never brakes rigid motion,
    and it cannot lock a hinge that is flowing at a steady moment.
    """
    table, at, history = state.viscous, locate(place[0], place[1], viscous.FIELDS), history_of(place)
    live = state.controls[control.LEDGER] if get(state.contacts, history, contact.STATUS) == 0.0 else 0.0
    memory, weight = damping_weights(state.controls)
    before = get_six(table, at, viscous.DAMPING_STRESS, space)
    change = add_scaled_six(stress, get_six(table, at, viscous.STRESS, space), -1.0)
    damping = add_scaled_six(add_scaled_six(ZERO_SIX, before, live * memory), change, live * weight)
    mean = add_scaled_six(damping, before, 1.0)
    step = add_scaled_six(deformation, get_six(table, at, viscous.DEFORMATION, space), -1.0)
    bump(state.contacts, history, contact.DAMPING, 0.5 * live * dot_six(mean, step))
    put_six(table, at, viscous.DEFORMATION, deformation, space)
    put_six(table, at, viscous.STRESS, stress, space)
    put_six(table, at, viscous.DAMPING_STRESS, damping, space)
    return add_scaled_six(stress, damping, 1.0)
