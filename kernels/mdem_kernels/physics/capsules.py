"""The capsules around a contact: following its particles, and finding where two come nearest."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, capsule, contact, control, particle
from mdem_kernels.physics.places import Place, capsule_of, history_of, particles_of
from mdem_kernels.physics.rotation import compose, rotate, unrotate
from mdem_kernels.physics.tables import (
    Vector,
    get,
    get3,
    get_axial,
    get_line,
    get_quaternion,
    is_on,
    is_set,
    put,
    put3,
    put_axial,
    put_line,
    put_quaternion,
    select,
    whole,
)
from mdem_kernels.physics.vectors import add, add_scaled, dot, scale, select_vector, subtract


@physics
def height(point: Vector, space: bool) -> float:
    return point[2] if space else point[1]


@physics
def floor_level(controls: Table) -> float:
    return controls[control.FLOOR] if is_on(controls, control.HAS_FLOOR) else -math.inf


@physics
def has_just_broken(state: State, place: Place) -> bool:
    broken = get(state.contacts, history_of(place), contact.STATUS) == contact.BROKEN
    return broken & (get(state.capsules, capsule_of(place, 0), capsule.KIND) == capsule.HALF)


@physics
def make_stubs(state: State, place: Place, space: bool) -> None:
    """From now on each half of the contact turns with its own particle, and may soon hit what it was joined to."""
    capsules, skin = state.capsules, state.controls[control.SKIN]
    for side in range(2):
        at = capsule_of(place, side)
        stub = subtract(get3(capsules, at, capsule.TIP), get3(capsules, at, capsule.ROOT))
        put(capsules, at, capsule.KIND, float(capsule.STUB_END))
        # Not the capsule's own orientation: a joint may have handed the particle its rotation since.
        q = get_quaternion(state.particles, particles_of(place)[side], particle.ORIENTATION, space)
        put3(capsules, at, capsule.STUB, unrotate(q, stub, space))
        put(capsules, at, capsule.TIP_MOBILITY, dot(stub, stub) * get(capsules, at, capsule.INVERSE_INERTIA))
        soon = get(capsules, at, capsule.TRAVEL) + skin
        put(capsules, at, capsule.DUE_TRAVEL, min(get(capsules, at, capsule.DUE_TRAVEL), soon))
        state.broken_members[whole(capsules, at, capsule.MEMBER)] = 1.0


@physics
def particle_position(state: State, place: Place, side: int, space: bool) -> Vector:
    first, second = particles_of(place)
    moved = get_line(state.particles, second if side else first, particle.DISPLACEMENT, space)
    return add(get_line(state.capsules, capsule_of(place, side), capsule.REST, space), moved)


@physics
def follow_particle(state: State, place: Place, side: int, floor: float, space: bool) -> bool:
    """Move one of a contact's capsules to where its particle is. Returns whether it needs new pairs."""
    capsules, at, (first, second) = state.capsules, capsule_of(place, side), particles_of(place)
    kind = get(capsules, at, capsule.KIND)
    q = get_quaternion(state.particles, second if side else first, particle.ORIENTATION, space)
    w, x, y, z = get_quaternion(capsules, at, capsule.ORIENTATION, space)
    turn = compose(q, (w, -x, -y, -z), space)
    root, other = particle_position(state, place, side, space), particle_position(state, place, 1 - side, space)
    stub_tip = add(root, rotate(q, get_line(capsules, at, capsule.STUB, space), space))
    tip = select_vector(kind == capsule.STUB_END, stub_tip, scale(add(root, other), 0.5))
    root_step = subtract(root, get_line(capsules, at, capsule.ROOT, space))
    tip_step = subtract(tip, get_line(capsules, at, capsule.TIP, space))
    travel = get(capsules, at, capsule.TRAVEL) + math.sqrt(max(dot(root_step, root_step), dot(tip_step, tip_step)))
    lowest = min(height(root, space), select(kind == capsule.STUB_END, height(tip, space), math.inf))
    busy = (lowest < floor + get(capsules, at, capsule.CLEARANCE)) | is_set(capsules, at, capsule.PRESSED)
    overdue = travel > get(capsules, at, capsule.DUE_TRAVEL)
    # When a joint hands its rotation to the member's end, the particle jumps. That is no spin.
    put_axial(capsules, at, capsule.TURN_STEP, scale(turn[1:], select(turn[0] > 0.9998, 2.0, 0.0)), space)
    put_quaternion(capsules, at, capsule.ORIENTATION, q, space)
    put_line(capsules, at, capsule.ROOT, root, space)
    put_line(capsules, at, capsule.TIP, tip, space)
    put_line(capsules, at, capsule.ROOT_STEP, root_step, space)
    put_line(capsules, at, capsule.TIP_STEP, tip_step, space)
    put(capsules, at, capsule.TRAVEL, travel)
    put(capsules, at, capsule.BUSY, select(busy & (kind != capsule.UNUSED), 1.0, 0.0))
    return overdue & (kind != capsule.UNUSED)


@physics
def step_at(capsules: Table, at: int, part: float) -> Vector:
    """The last movement of a point along a capsule."""
    root = get3(capsules, at, capsule.ROOT_STEP)
    return add_scaled(root, subtract(get3(capsules, at, capsule.TIP_STEP), root), part)


@physics
def turn_step(capsules: Table, at: int, space: bool) -> Vector:
    return get_axial(capsules, at, capsule.TURN_STEP, space)


@physics
def mobility(capsules: Table, at: int, part: float) -> float:
    """The inverse of the mass that is felt at a point. The tip of a stub is light, because it swings."""
    return get(capsules, at, capsule.INVERSE_MASS) + part * part * get(capsules, at, capsule.TIP_MOBILITY)


@physics
def clamp(part: float) -> float:
    return min(max(part, 0.0), 1.0)


@physics
def nearest_on_segments(u: Vector, v: Vector, w: Vector) -> tuple[float, float, Vector]:
    """How far along `u` and `v` their nearest points lie, and the gap there. `w` is the gap at their starts."""
    uu, uv, vv, uw, vw = dot(u, u) + 1e-300, dot(u, v), dot(v, v) + 1e-300, dot(u, w), dot(v, w)
    # A slight pull towards mid-length gives parallel capsules one steady answer.
    pull, per_uu, per_vv = 1e-6 * uu * vv, 1.0 / uu, 1.0 / vv
    s = clamp((uv * vw - vv * uw + 0.5 * pull) / (uu * vv - uv * uv + pull))
    t = clamp((uv * s + vw) * per_vv)
    s = clamp((uv * t - uw) * per_uu)
    return s, t, add_scaled(add_scaled(w, u, s), v, -t)


@physics
def nearest_points(capsules: Table, one: int, other: int) -> tuple[float, float, Vector]:
    """How far along each axis the nearest points lie, and the vector from the other's to the first's."""
    p, q = get3(capsules, one, capsule.ROOT), get3(capsules, other, capsule.ROOT)
    u, v = subtract(get3(capsules, one, capsule.TIP), p), subtract(get3(capsules, other, capsule.TIP), q)
    return nearest_on_segments(u, v, subtract(p, q))
