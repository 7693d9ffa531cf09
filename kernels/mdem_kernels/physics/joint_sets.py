"""All the springs of one contact, taken together."""

from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.laws.curves import commit_joint
from mdem_kernels.laws.springs import COMMIT, Request, resist
from mdem_kernels.layout import State, contact, control, memory, spring, strand
from mdem_kernels.physics.fracture import Break
from mdem_kernels.physics.joint_contact import (
    FOLD_ANGLE,
    fold_joints,
    has_memory,
    settle_spring,
    slip_stretch,
    spring_direction,
)
from mdem_kernels.physics.member_loads import Load
from mdem_kernels.physics.places import Place, history_of
from mdem_kernels.physics.rotation import unrotate
from mdem_kernels.physics.tables import Quaternion, Six, bump, get, is_set, locate_item, put, whole
from mdem_kernels.physics.vectors import add_scaled_six, along, dot


class Slip(NamedTuple):
    """The sways that are due to springs that slide sideways."""

    sway_y: float
    sway_z: float


class Loading(NamedTuple):
    """The load along a contact."""

    load: Load
    resultants: Six  # with both ends fixed
    middle: Quaternion  # the frame that this is given in


@physics
def springs_of(state: State, history: int) -> range:
    first = whole(state.contacts, history, contact.FIRST_SPRING)
    return range(first, first + whole(state.contacts, history, contact.SPRINGS))


@physics
def spring_energy(state: State, history: int, field: int) -> float:
    total = 0.0
    for item in springs_of(state, history):
        total += get(state.springs, locate_item(item, spring.FIELDS), field)
    return total


@physics
def less_springs(state: State, place: Place, measured: Six, own: Six) -> tuple[Six, Six, Slip]:
    """Take the springs' last movements out of `own`.

    Also returns the measured deformation with folded joint rotations put back, which is continuous in time.
    """
    springs, length = state.springs, get(state.strands, place.strand, strand.LENGTH)
    unfolded, slip_y, slip_z = measured, 0.0, 0.0
    for item in springs_of(state, history_of(place)):
        at = locate_item(item, spring.FIELDS)
        direction = spring_direction(springs, at, length)
        rotation, folded = get(springs, at, spring.ROTATION), get(springs, at, spring.FOLDED)
        own = add_scaled_six(own, direction, rotation - folded)
        unfolded = add_scaled_six(unfolded, direction, 0.0 if is_set(springs, at, spring.RELEASED) else -folded)
        if get(springs, at, spring.FREEDOM) < 3.0:
            slip_y += direction.sway_y * rotation
            slip_z += direction.sway_z * rotation
    return stretched(own, slip_stretch(measured, slip_y, slip_z, length)), unfolded, Slip(slip_y, slip_z)


@physics
def stretched(six: Six, extra: float) -> Six:
    return Six(six.stretch + extra, six.twist, six.bend_y, six.bend_z, six.sway_y, six.sway_z)


@physics
def settle_springs(
    state: State, place: Place, own: Six, measured: Six, slip: Slip, loading: Loading, space: bool
) -> tuple[Six, float]:
    """One pass over the contact's springs. Returns the new own deformation and the largest movement."""
    springs, history = state.springs, history_of(place)
    length, largest = get(state.strands, place.strand, strand.LENGTH), 0.0
    for item in springs_of(state, history):
        at = locate_item(item, spring.FIELDS)
        if is_set(springs, at, spring.RELEASED):
            continue
        direction = spring_direction(springs, at, length)
        freedom, push, size = whole(springs, at, spring.FREEDOM), 0.0, 1.0
        if freedom < 3:
            share = loading.load.on_second if is_set(springs, at, spring.SIDE) else loading.load.on_first
            push, size = dot(unrotate(loading.middle, share, space), along(freedom, 1.0)), 1.0 / length
            lean = direction.sway_y * (measured.sway_y + slip.sway_y)
            direction = stretched(direction, length * (lean + direction.sway_z * (measured.sway_z + slip.sway_z)))
        moved = settle_spring(state, at, place.strand, direction, own, loading.resultants, push, space)
        if freedom < 3:
            bump(state.contacts, history, contact.WORK, push * moved)
        own = add_scaled_six(own, direction, moved)
        largest = max(largest, abs(moved) * size)
    return own, largest


@physics
def measured_resultants(state: State, place: Place, resultants: Six, slip: Slip) -> Six:
    """The member's resultants as they act on the measured deformation.

    Slip gives the axial force a lever, and a printed joint rule stands in for the contact's bending spring.
    """
    lever = resultants.stretch * get(state.strands, place.strand, strand.LENGTH)
    resultants = add_scaled_six(resultants, Six(0.0, 0.0, 0.0, 0.0, slip.sway_y, slip.sway_z), lever)
    for item in springs_of(state, history_of(place)):
        at = locate_item(item, spring.FIELDS)
        if is_set(state.springs, at, spring.PRINTED):
            direction = spring_direction(state.springs, at, 1.0)
            resultants = add_scaled_six(resultants, direction, -get(state.springs, at, spring.MOMENT))
    return resultants


@physics
def commit_spring(state: State, at: int, time: float) -> bool:
    """Returns False once a joint has lost its last row, or has sheared."""
    if not has_memory(state, at):
        commit_joint(state.springs, at)
        return True
    history = whole(state.springs, at, spring.MEMORY)
    if get(state.springs, history, memory.LAW_NUMBER) == memory.ROWS and at != whole(
        state.springs, history, memory.TURNING
    ):
        # The rotational spring keeps the history of the rows.
        put(state.springs, at, spring.LAST_ROTATION, get(state.springs, at, spring.ROTATION))
        return True
    request = Request(COMMIT, time, state.controls[control.LAW_STEP])
    return resist(state.laws, state.springs, at, state.curves, get(state.springs, at, spring.ROTATION), request).holds


@physics
def commit_springs(state: State, place: Place, time: float, space: bool) -> Break:
    """Keep the joints' history, and report any that breaks."""
    springs, history = state.springs, history_of(place)
    cause, side, turned = contact.UNBROKEN, 0.0, 0.0
    for item in springs_of(state, history):
        at = locate_item(item, spring.FIELDS)
        if is_set(springs, at, spring.RELEASED):
            continue
        if not commit_spring(state, at, time):
            cause = contact.BY_SHEAR if is_set(springs, at, spring.PARTS) else contact.BY_ROWS
            side = get(springs, at, spring.SIDE)
        rotation = get(springs, at, spring.ROTATION)
        turned += abs(rotation - get(springs, at, spring.FOLDED))
        if abs(rotation) >= get(springs, at, spring.FRACTURE_ROTATION):
            cause, side = contact.BY_JOINT, get(springs, at, spring.SIDE)
    if turned >= FOLD_ANGLE:
        first = whole(state.contacts, history, contact.FIRST_SPRING)
        fold_joints(state, place, first, whole(state.contacts, history, contact.SPRINGS), space)
    return Break(cause, side)
