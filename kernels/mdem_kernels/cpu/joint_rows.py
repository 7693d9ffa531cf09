"""The commonest joint, one rotational spring in an elastic contact, a row at a time.

These loops take the same steps as `physics.response`, but only the look-up of the law is left to scalar code.
A contact that turns out to need more is marked for the general path, and its joint is put back as it was.
"""

from mdem_kernels.cpu import scratch as at
from mdem_kernels.cpu.rows import Row
from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, contact, control, spring
from mdem_kernels.physics.contact import elastic_stress
from mdem_kernels.physics.joint_contact import (
    FOLD_ANGLE,
    ONE_STEP,
    balance,
    member_reaction,
    spring_direction,
)
from mdem_kernels.physics.joint_law import commit_joint
from mdem_kernels.physics.member_loads import book_uniform_load
from mdem_kernels.physics.places import history_of
from mdem_kernels.physics.tables import get, get_quaternion, get_six, locate_item, put, put_six, whole
from mdem_kernels.physics.vectors import ZERO_SIX, add_scaled_six


@physics
def gather_joints(state: State, scratch: Table, where: Row, space: bool) -> bool:
    """Copy the contacts' marks, and the state of any lone joints, to scratch. Returns whether there are any."""
    (row, base, lanes), found = where, 0.0
    for lane in range(lanes):
        mark = get(state.contacts, history_of((row, lane, base + lane)), contact.SPECIAL)
        put(scratch, lane, at.SPECIAL, mark)
        found += 1.0 if mark == contact.ONE_JOINT else 0.0
    for lane in range(lanes if found != 0.0 else 0):
        direction, turned, joint = ZERO_SIX, 0.0, -1
        if get(scratch, lane, at.SPECIAL) == contact.ONE_JOINT:
            item = whole(state.contacts, history_of((row, lane, base + lane)), contact.FIRST_SPRING)
            joint = locate_item(item, spring.FIELDS)
            direction = spring_direction(state.springs, joint, 1.0)
            turned = get(state.springs, joint, spring.ROTATION) - get(state.springs, joint, spring.FOLDED)
            put(scratch, lane, at.JOINT_START, get(state.springs, joint, spring.ROTATION))
        put(scratch, lane, at.JOINT, float(joint))
        put_six(scratch, lane, at.JOINT_DIRECTION, direction, space)
        put(scratch, lane, at.JOINT_TURN, turned)
    return found != 0.0


@physics
def balance_joints(state: State, scratch: Table, where: Row, space: bool) -> None:
    _, base, lanes = where
    for lane in range(lanes):
        direction = get_six(scratch, lane, at.JOINT_DIRECTION, space)
        own = add_scaled_six(
            get_six(scratch, lane, at.DEFORMATION, space), direction, get(scratch, lane, at.JOINT_TURN)
        )
        force, stiffness = member_reaction(
            state.strands, base + lane, direction, own, get_six(scratch, lane, at.LOADS, space), space
        )
        put(scratch, lane, at.JOINT_FORCE, force)
        put(scratch, lane, at.JOINT_STIFFNESS, stiffness)
    for lane in range(lanes):
        if get(scratch, lane, at.SPECIAL) == contact.ONE_JOINT:
            joint, force = whole(scratch, lane, at.JOINT), get(scratch, lane, at.JOINT_FORCE)
            moved = balance(state.springs, joint, state.curves, force, get(scratch, lane, at.JOINT_STIFFNESS))
            turned = get(scratch, lane, at.JOINT_TURN) + moved
            put(scratch, lane, at.JOINT_TURN, turned)
            breaks = abs(get(state.springs, joint, spring.ROTATION)) >= get(
                state.springs, joint, spring.FRACTURE_ROTATION
            )
            if breaks or abs(moved) > ONE_STEP or abs(turned) >= FOLD_ANGLE:
                put(scratch, lane, at.SPECIAL, float(contact.GENERAL))
    for lane in range(lanes):
        direction = get_six(scratch, lane, at.JOINT_DIRECTION, space)
        own = add_scaled_six(
            get_six(scratch, lane, at.DEFORMATION, space), direction, get(scratch, lane, at.JOINT_TURN)
        )
        stress = add_scaled_six(
            elastic_stress(own, state.strands, base + lane, space),
            get_six(scratch, lane, at.LOADS, space),
            1.0,
        )
        put_six(scratch, lane, at.STRESS, stress, space)


@physics
def commit_joints(state: State, scratch: Table, where: Row, varying: bool, space: bool) -> None:
    row, base, lanes = where
    for lane in range(lanes):
        place, joint = (row, lane, base + lane), whole(scratch, lane, at.JOINT)
        if get(scratch, lane, at.SPECIAL) != contact.ONE_JOINT:
            if joint >= 0:
                put(state.springs, joint, spring.ROTATION, get(scratch, lane, at.JOINT_START))
            continue
        direction, measured = (
            get_six(scratch, lane, at.JOINT_DIRECTION, space),
            get_six(scratch, lane, at.DEFORMATION, space),
        )
        offset = add_scaled_six(ZERO_SIX, direction, get(scratch, lane, at.JOINT_TURN))
        put_six(state.contacts, history_of(place), contact.OFFSET, offset, space)
        if state.controls[control.COMMIT] != 0.0:
            commit_joint(state.springs, joint)
        if varying:
            middle, own = (
                get_quaternion(scratch, lane, at.MIDDLE, space),
                add_scaled_six(measured, offset, 1.0),
            )
            book_uniform_load(state, place, middle, own, get(scratch, lane, at.FACTOR_CHANGE), space)
        if state.controls[control.STIFFNESS_DAMPING] != 0.0:
            unbroken = add_scaled_six(measured, direction, -get(state.springs, joint, spring.FOLDED))
            put_six(scratch, lane, at.DEFORMATION, unbroken, space)
