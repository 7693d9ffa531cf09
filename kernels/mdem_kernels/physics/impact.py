"""Impact between capsules, and with the floor: a normal spring and dashpot, and Coulomb friction.

Each capsule sums the forces on itself, so both sides work out each pair, in the same order and to the same
bits. No atomic sums are needed, and results do not depend on the number of threads.
"""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, capsule, contact, control, particle
from mdem_kernels.physics.motion import add_wrenches, get_wrench, put_wrench, wrench_place
from mdem_kernels.physics.places import Place, capsule_of, history_of, particles_of
from mdem_kernels.physics.rotation import compose, rotate, unrotate
from mdem_kernels.physics.tables import (
    Vector,
    bump,
    get,
    get3,
    get_line,
    get_quaternion,
    put,
    put3,
    put_line,
    put_quaternion,
    whole,
)
from mdem_kernels.physics.vectors import ZERO, add, add_scaled, cross, dot, scale, subtract

# Past this part of the touching distance the spring stiffens, so that a heavy mass cannot push through.
DEEP, DEEP_STIFFENING = 0.25, 8.0
# Capsules that are first seen closer than this part of the touching distance are taken to be joined.
JOINED = 0.9
# Rolling friction can take this part of the relative spin in a step.
ROLLING_GRIP = 0.05


@physics
def follow_contact(state: State, place: Place, space: bool) -> None:
    """Move a contact's two capsules to where its particles are, and ask for new pairs when it is time."""
    capsules, particles = state.capsules, state.particles
    sources = particles_of(place)
    ats = capsule_of(place, 0), capsule_of(place, 1)
    if get(capsules, ats[0], capsule.KIND) == capsule.UNUSED:
        return
    roots = (
        add(
            get3(capsules, ats[0], capsule.REST),
            get_line(particles, sources[0], particle.DISPLACEMENT, space),
        ),
        add(
            get3(capsules, ats[1], capsule.REST),
            get_line(particles, sources[1], particle.DISPLACEMENT, space),
        ),
    )
    broken = get(state.contacts, history_of(place), contact.STATUS) == contact.BROKEN
    for side in range(2):
        at, root, tip = ats[side], roots[side], scale(add(roots[0], roots[1]), 0.5)
        q = get_quaternion(particles, sources[side], particle.ORIENTATION, space)
        was = get_quaternion(capsules, at, capsule.ORIENTATION, space)
        turn = compose(q, (was[0], -was[1], -was[2], -was[3]), space)
        # When a joint hands its rotation to the member's end, the particle jumps. That is no spin.
        put3(capsules, at, capsule.TURN_STEP, scale(turn[1:], 2.0 if turn[0] > 0.9998 else 0.0))
        put_quaternion(capsules, at, capsule.ORIENTATION, q, space)
        if broken:
            if get(capsules, at, capsule.KIND) == capsule.HALF:
                put(capsules, at, capsule.KIND, float(capsule.STUB_END))
                put3(capsules, at, capsule.STUB, unrotate(q, subtract(tip, root), space))
                state.broken_members[whole(capsules, at, capsule.MEMBER)] = 1.0
            tip = add(root, rotate(q, get3(capsules, at, capsule.STUB), space))
        root_step = subtract(root, get3(capsules, at, capsule.ROOT))
        tip_step = subtract(tip, get3(capsules, at, capsule.TIP))
        put3(capsules, at, capsule.ROOT, root)
        put3(capsules, at, capsule.TIP, tip)
        put3(capsules, at, capsule.ROOT_STEP, root_step)
        put3(capsules, at, capsule.TIP_STEP, tip_step)
        put(capsules, at, capsule.LAST_TOUCHES, get(capsules, at, capsule.TOUCHES))
        bump(capsules, at, capsule.TRAVEL, math.sqrt(max(dot(root_step, root_step), dot(tip_step, tip_step))))
        travel = get(capsules, at, capsule.TRAVEL) - get(capsules, at, capsule.LISTED_TRAVEL)
        if travel > 0.45 * state.controls[control.SKIN]:
            state.clock[control.HALT] = 1


@physics
def between(capsules: Table, at: int, field: int, part: float) -> Vector:
    """Interpolate a field of the root and the one after it, which is the tip's."""
    root = get3(capsules, at, field)
    return add_scaled(root, subtract(get3(capsules, at, field + 3), root), part)


@physics
def clamp(part: float) -> float:
    return min(max(part, 0.0), 1.0)


@physics
def nearest_points(capsules: Table, one: int, other: int) -> tuple[float, float, Vector]:
    """How far along each axis the nearest points lie, and the vector from the other's to the first's."""
    p, q = get3(capsules, one, capsule.ROOT), get3(capsules, other, capsule.ROOT)
    u, v = subtract(get3(capsules, one, capsule.TIP), p), subtract(get3(capsules, other, capsule.TIP), q)
    w = subtract(p, q)
    uu, uv, vv, uw, vw = dot(u, u) + 1e-300, dot(u, v), dot(v, v) + 1e-300, dot(u, w), dot(v, w)
    # A slight pull towards mid-length gives parallel capsules one steady answer.
    pull = 1e-6 * uu * vv
    s = clamp((uv * vw - vv * uw + 0.5 * pull) / (uu * vv - uv * uv + pull))
    t = clamp((uv * s + vw) / vv)
    s = clamp((uv * t - uw) / uu)
    return s, t, add_scaled(add_scaled(w, u, s), v, -t)


@physics
def mobility(capsules: Table, at: int, part: float) -> float:
    """The inverse of the mass that is felt at a point. The tip of a stub is light, because it swings."""
    inverse = get(capsules, at, capsule.INVERSE_MASS)
    if get(capsules, at, capsule.KIND) == capsule.STUB_END:
        stub = get3(capsules, at, capsule.STUB)
        inverse += part * part * dot(stub, stub) * get(capsules, at, capsule.INVERSE_INERTIA)
    return inverse


@physics
def press(
    controls: Table, mass: float, overlaps: Vector, normal: Vector, step: Vector, grip: Vector, share: float
) -> tuple[Vector, Vector]:
    """The force of one touch, and the new force in its friction spring.

    `overlaps` holds the overlap now, the overlap a step ago, and the touching distance.
    """
    overlap, before, reach = overlaps
    stiffness = mass * controls[control.IMPACT_FREQUENCY] ** 2
    dashpot = share * stiffness * controls[control.IMPACT_DASHPOT]
    push = stiffness * (overlap + DEEP_STIFFENING * max(overlap - DEEP * reach, 0.0))
    push = max(push + dashpot * (overlap - max(before, 0.0)), 0.0)
    slide = add_scaled(step, normal, -dot(step, normal))
    grip = add_scaled(add_scaled(grip, normal, -dot(grip, normal)), slide, -0.5 * stiffness)
    friction = add_scaled(grip, slide, -0.5 * dashpot)
    size, limit = math.sqrt(dot(friction, friction)), controls[control.FRICTION] * push
    if size > limit:
        friction = scale(friction, limit / size)
        grip = scale(grip, min(1.0, limit / (math.sqrt(dot(grip, grip)) + 1e-300)))
    return add_scaled(friction, normal, push), grip


@physics
def rolling_moment(controls: Table, turn: Vector, inverse_inertia: float, most: float) -> Vector:
    """Sections have corners and capsules have none, so without this a piece would rock for ever.

    `most` is the pressing force times the radius.
    """
    size = math.sqrt(dot(turn, turn))
    if size * controls[control.LEDGER] == 0.0:
        return ZERO
    viscous = ROLLING_GRIP / (inverse_inertia * controls[control.TIME_STEP] ** 2)
    return scale(turn, -min(viscous, controls[control.FRICTION] * most / size))


@physics
def floor_force(state: State, at: int, part: float, space: bool) -> Vector:
    """On the root (part 0) or tip (part 1) of a capsule."""
    capsules, shift = state.capsules, 3 * int(part)
    up = (0.0, 0.0, 1.0) if space else (0.0, 1.0, 0.0)
    overlap = state.controls[control.FLOOR] + get(capsules, at, capsule.CLEARANCE)
    overlap -= dot(get3(capsules, at, capsule.ROOT + shift), up)
    pushed, grip = ZERO, ZERO
    if overlap > 0.0:
        step = get3(capsules, at, capsule.ROOT_STEP + shift)
        overlaps = overlap, overlap + dot(step, up), 2.0 * get(capsules, at, capsule.RADIUS)
        grip = get3(capsules, at, capsule.ROOT_GRIP + shift)
        pushed, grip = press(state.controls, 1.0 / mobility(capsules, at, part), overlaps, up, step, grip, 1.0)
    put3(capsules, at, capsule.ROOT_GRIP + shift, grip)
    return pushed


@physics
def tied(state: State, one: int, other: int) -> bool:
    """Whether two capsules lie on unbroken members that share a node."""
    capsules = state.capsules
    broken = state.broken_members[whole(capsules, one, capsule.MEMBER)]
    if broken + state.broken_members[whole(capsules, other, capsule.MEMBER)] != 0.0:
        return False
    a, b = get(capsules, one, capsule.MEMBER_NODES), get(capsules, one, capsule.MEMBER_NODES + 1)
    c, d = get(capsules, other, capsule.MEMBER_NODES), get(capsules, other, capsule.MEMBER_NODES + 1)
    return (a - c) * (a - d) * (b - c) * (b - d) == 0.0


@physics
def pair_force(state: State, pair: int, one: int, other: int, travel: float) -> tuple[Vector, float, float]:
    """The force on `one`, and how far along each capsule it acts."""
    capsules, pairs = state.capsules, state.pairs
    s, t, apart = nearest_points(capsules, one, other)
    distance = math.sqrt(dot(apart, apart))
    touching = get(capsules, one, capsule.RADIUS) + get(capsules, other, capsule.RADIUS)
    if distance >= touching:
        pairs[pair + capsule.REACH] = touching
    elif tied(state, one, other):
        pairs[pair + capsule.REACH] = 0.0
    reach = pairs[pair + capsule.REACH]
    overlap, pushed, grip = reach - distance, ZERO, ZERO
    if overlap > 0.0 and distance > 0.0:
        step = subtract(between(capsules, one, capsule.ROOT_STEP, s), between(capsules, other, capsule.ROOT_STEP, t))
        mass = 1.0 / (mobility(capsules, one, s) + mobility(capsules, other, t))
        # Springs in parallel keep their damping ratio when each dashpot shrinks by the root of their number.
        touches = max(get(capsules, one, capsule.LAST_TOUCHES), 1.0)
        touches *= max(get(capsules, other, capsule.LAST_TOUCHES), 1.0)
        grip = pairs[pair + capsule.GRIP], pairs[pair + capsule.GRIP + 1], pairs[pair + capsule.GRIP + 2]
        overlaps, normal = (overlap, pairs[pair + capsule.OVERLAP], reach), scale(apart, 1.0 / distance)
        pushed, grip = press(state.controls, mass, overlaps, normal, step, grip, 1.0 / math.sqrt(touches))
    else:
        # Nothing can change until the two have travelled far enough to touch, or to come apart.
        pairs[pair + capsule.WAKE] = travel + (abs(distance - touching) if reach == 0.0 else distance - reach)
    pairs[pair + capsule.OVERLAP] = overlap
    for axis in range(3):
        pairs[pair + capsule.GRIP + axis] = grip[axis]
    return pushed, s, t


@physics
def capsule_forces(state: State, at: int, space: bool) -> tuple[Vector, Vector, Vector]:
    """The forces on a capsule's root and tip, and the moment on it. Their work goes to the ledger."""
    capsules, pairs = state.capsules, state.pairs
    on_root, on_tip, moment, touches = ZERO, ZERO, ZERO, 0.0
    turn, radius = get3(capsules, at, capsule.TURN_STEP), get(capsules, at, capsule.RADIUS)
    if state.controls[control.HAS_FLOOR] != 0.0:
        on_root = floor_force(state, at, 0.0, space)
        if get(capsules, at, capsule.KIND) == capsule.STUB_END:
            on_tip = floor_force(state, at, 1.0, space)
        pressing = on_root[2] + on_tip[2] if space else on_root[1] + on_tip[1]
        if pressing > 0.0:
            moment = rolling_moment(
                state.controls, turn, get(capsules, at, capsule.INVERSE_LEAST_INERTIA), pressing * radius
            )
    first = whole(capsules, at, capsule.FIRST_PAIR)
    for item in range(first, first + whole(capsules, at, capsule.PAIRS)):
        pair = item * capsule.PAIR_SIZE
        partner = int(pairs[pair + capsule.PARTNER])
        travel = get(capsules, at, capsule.TRAVEL) + get(capsules, partner, capsule.TRAVEL)
        if travel < pairs[pair + capsule.WAKE]:
            continue
        pushed, s, t = pair_force(state, pair, min(at, partner), max(at, partner), travel)
        if pairs[pair + capsule.OVERLAP] <= 0.0:
            continue
        sign, part = (1.0, s) if at < partner else (-1.0, t)
        on_root, on_tip = (
            add_scaled(on_root, pushed, sign * (1.0 - part)),
            add_scaled(on_tip, pushed, sign * part),
        )
        inverse = get(capsules, at, capsule.INVERSE_LEAST_INERTIA) + get(
            capsules, partner, capsule.INVERSE_LEAST_INERTIA
        )
        most = math.sqrt(dot(pushed, pushed)) * min(radius, get(capsules, partner, capsule.RADIUS))
        relative = subtract(turn, get3(capsules, partner, capsule.TURN_STEP))
        moment, touches = add(moment, rolling_moment(state.controls, relative, inverse, most)), touches + 1.0
    work = dot(add(on_root, get3(capsules, at, capsule.ROOT_FORCE)), get3(capsules, at, capsule.ROOT_STEP))
    work += dot(add(on_tip, get3(capsules, at, capsule.TIP_FORCE)), get3(capsules, at, capsule.TIP_STEP))
    bump(capsules, at, capsule.WORK, -0.5 * (work + dot(add(moment, get3(capsules, at, capsule.MOMENT)), turn)))
    put3(capsules, at, capsule.ROOT_FORCE, on_root)
    put3(capsules, at, capsule.TIP_FORCE, on_tip)
    put3(capsules, at, capsule.MOMENT, moment)
    put(capsules, at, capsule.TOUCHES, touches)
    return on_root, on_tip, moment


@physics
def collide_contact(state: State, place: Place, space: bool) -> None:
    """Add the impact forces on a contact's capsules to what it exerts on its particles."""
    capsules, forces = state.capsules, state.forces
    for side in range(2):
        at = capsule_of(place, side)
        kind = get(capsules, at, capsule.KIND)
        if kind == capsule.UNUSED:
            return
        on_root, on_tip, moment = capsule_forces(state, at, space)
        if dot(on_root, on_root) + dot(on_tip, on_tip) == 0.0:
            continue
        near, far = wrench_place(place[0], place[1], side), wrench_place(place[0], place[1], 1 - side)
        if kind == capsule.STUB_END:
            moment = add(
                moment,
                cross(subtract(get3(capsules, at, capsule.TIP), get3(capsules, at, capsule.ROOT)), on_tip),
            )
        else:
            on_tip = scale(on_tip, 0.5)
            put_line(forces, far, 0, add(get_line(forces, far, 0, space), on_tip), space)
        put_wrench(forces, near, add_wrenches(get_wrench(forces, near, space), (add(on_root, on_tip), moment)), space)
