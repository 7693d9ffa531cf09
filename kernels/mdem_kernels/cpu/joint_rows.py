"""The commonest joint, one rotational spring in an elastic contact, a row at a time.

These loops take the same steps as `physics.response`, in vectors. A row's lone joints fill one row of the spring
table, which starts at `joints`. A contact that turns out to need more is marked for the general path, with its joint
untouched.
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
    newton_step,
    spring_direction,
)
from mdem_kernels.physics.joint_law import branch_moment, commit_turn, find_branch, leaves_piece
from mdem_kernels.physics.places import history_of
from mdem_kernels.physics.tables import Six, get, get_six, put, put_if, put_six, select
from mdem_kernels.physics.vectors import ZERO_SIX, add_scaled_six, select_six

# One sum over a row counts both its moving and its stray joints.
SETTLED, MOVING, ASTRAY = 0.0, 1.0, 1000.0
# A joint that strays from its piece of the curve, or takes more rounds than this, is left to scalar code.
ROUNDS = 4


@physics
def joint_offset(springs: Table, joint: int, rotation: float) -> Six:
    direction = spring_direction(springs, joint, 1.0)
    return add_scaled_six(ZERO_SIX, direction, rotation - get(springs, joint, spring.FOLDED))


@physics
def is_lone(scratch: Table, lane: int) -> bool:
    return get(scratch, lane, at.SPECIAL) == contact.ONE_JOINT


@physics
def settle_joints(state: State, scratch: Table, joints: int, lanes: int) -> None:
    springs, unsettled = state.springs, 0.0
    for _ in range(ROUNDS):
        unsettled = 0.0
        for lane in range(lanes):
            joint, rotation = joints + lane, get(scratch, lane, at.JOINT_ROTATION)
            branch, status = find_branch(springs, joint, rotation), get(scratch, lane, at.JOINT_STATUS)
            force, stiffness = get(scratch, lane, at.JOINT_FORCE), get(scratch, lane, at.JOINT_STIFFNESS)
            law = branch_moment(springs, joint, branch, rotation)
            step, moment, settled = newton_step(springs, joint, law, rotation, force, stiffness)
            reached = select(leaves_piece(springs, joint, branch, rotation), ASTRAY, select(settled, SETTLED, MOVING))
            moving = status == MOVING
            status = select(moving, reached, status)
            put_if(scratch, lane, at.JOINT_ROTATION, rotation + step, moving)
            put_if(scratch, lane, at.JOINT_MOMENT, moment, moving)
            put(scratch, lane, at.JOINT_STATUS, status)
            unsettled += status
        if int(unsettled) % int(ASTRAY) == 0:
            break
    for lane in range(lanes if unsettled != 0.0 else 0):
        if get(scratch, lane, at.JOINT_STATUS) != SETTLED:
            force, stiffness = get(scratch, lane, at.JOINT_FORCE), get(scratch, lane, at.JOINT_STIFFNESS)
            rotation, moment = balance(springs, joints + lane, state.curves, force, stiffness)
            put(scratch, lane, at.JOINT_ROTATION, rotation)
            put(scratch, lane, at.JOINT_MOMENT, moment)


@physics
def balance_joints(state: State, scratch: Table, where: Row, joints: int, space: bool) -> None:
    (_, base, lanes), springs = where, state.springs
    for lane in range(lanes):
        joint = joints + lane
        rotation, direction = get(springs, joint, spring.ROTATION), spring_direction(springs, joint, 1.0)
        own = add_scaled_six(get_six(scratch, lane, at.DEFORMATION, space), joint_offset(springs, joint, rotation), 1.0)
        loads = get_six(scratch, lane, at.LOADS, space)
        force, stiffness = member_reaction(state.strands, base + lane, direction, own, loads, space)
        put(scratch, lane, at.JOINT_FORCE, force)
        put(scratch, lane, at.JOINT_STIFFNESS, stiffness)
        put(scratch, lane, at.JOINT_ROTATION, rotation)
        put(scratch, lane, at.JOINT_STATUS, select(is_lone(scratch, lane), MOVING, SETTLED))
    settle_joints(state, scratch, joints, lanes)
    for lane in range(lanes):
        joint, rotation = joints + lane, get(scratch, lane, at.JOINT_ROTATION)
        own = add_scaled_six(get_six(scratch, lane, at.DEFORMATION, space), joint_offset(springs, joint, rotation), 1.0)
        stress = add_scaled_six(
            elastic_stress(own, state.strands, base + lane, space), get_six(scratch, lane, at.LOADS, space), 1.0
        )
        # The other lanes keep their bits, so that a result does not depend on what shares its row.
        plain = get_six(scratch, lane, at.STRESS, space)
        put_six(scratch, lane, at.STRESS, select_six(is_lone(scratch, lane), stress, plain), space)
        breaks = abs(rotation) >= get(springs, joint, spring.FRACTURE_ROTATION)
        leaps = abs(rotation - get(springs, joint, spring.ROTATION)) > ONE_STEP
        folds = abs(rotation - get(springs, joint, spring.FOLDED)) >= FOLD_ANGLE
        put_if(scratch, lane, at.SPECIAL, float(contact.GENERAL), breaks | leaps | folds)


@physics
def keep_joints(state: State, scratch: Table, where: Row, joints: int, space: bool) -> None:
    """Store the joints that are still lone. Their contacts' deformation in scratch becomes the member's own."""
    (row, base, lanes), springs = where, state.springs
    for lane in range(lanes):
        joint, lone, history = joints + lane, is_lone(scratch, lane), history_of((row, lane, base + lane))
        rotation, measured = get(scratch, lane, at.JOINT_ROTATION), get_six(scratch, lane, at.DEFORMATION, space)
        offset = joint_offset(springs, joint, rotation)
        put_if(springs, joint, spring.ROTATION, rotation, lone)
        put_if(springs, joint, spring.MOMENT, get(scratch, lane, at.JOINT_MOMENT), lone)
        put_six(state.contacts, history, contact.OFFSET, offset, space)
        put_six(scratch, lane, at.DEFORMATION, add_scaled_six(measured, offset, select(lone, 1.0, 0.0)), space)
    for lane in range(lanes if state.controls[control.COMMIT] != 0.0 else 0):
        joint, lone = joints + lane, is_lone(scratch, lane)
        trial = get(springs, joint, spring.ROTATION), get(springs, joint, spring.MOMENT)
        last = get(springs, joint, spring.LAST_ROTATION), get(springs, joint, spring.LAST_MOMENT)
        commit_turn(springs, joint, select(lone, trial[0], last[0]), select(lone, trial[1], last[1]))


@physics
def include_joints(state: State, scratch: Table, joints: int, lanes: int, space: bool) -> None:
    """Add the lone joints' whole rotation to the member's own deformation, since damping acts on both."""
    for lane in range(lanes):
        rotation = get(state.springs, joints + lane, spring.ROTATION) * select(is_lone(scratch, lane), 1.0, 0.0)
        own, direction = (
            get_six(scratch, lane, at.DEFORMATION, space),
            spring_direction(state.springs, joints + lane, 1.0),
        )
        put_six(scratch, lane, at.DEFORMATION, add_scaled_six(own, direction, -rotation), space)
