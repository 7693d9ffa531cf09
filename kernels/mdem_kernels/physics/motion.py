"""Central differences, in leapfrog form, for the particles inside a strand."""

from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, State, Table, contact, control, force, particle, strand
from mdem_kernels.physics.places import Place, history_of
from mdem_kernels.physics.rotation import compose, first_axis, renormalised, rotate
from mdem_kernels.physics.tables import (
    Quaternion,
    Vector,
    bump,
    get,
    get_axial,
    get_line,
    get_quaternion,
    locate,
    put_axial,
    put_line,
    put_quaternion,
    whole,
)
from mdem_kernels.physics.vectors import add, add_scaled, dot, scale, subtract


class Scheme(NamedTuple):
    """See `layout.control`."""

    keep: float
    kick: float
    drift: float


class Wrench(NamedTuple):
    force: Vector
    moment: Vector


@physics
def step_scheme(controls: Table) -> Scheme:
    return Scheme(controls[control.KEEP], controls[control.KICK], controls[control.DRIFT])


@physics
def damping_weights(controls: Table, memory: float) -> tuple[float, float]:
    """A damping force is the first times the last damping force, plus the second times the change of force.

    Where no time passes, it stays as it was.
    """
    weight = (1.0 - memory) * controls[control.STIFFNESS_DAMPING] / controls[control.TIME_STEP]
    return 1.0 + (memory - 1.0) * controls[control.LEDGER], weight * controls[control.LEDGER]


@physics
def whole_step_rate(behind: Vector, push: Vector, controls: Table) -> Vector:
    """A velocity or momentum at step n, from that at n - 1/2 and its undamped rate of change."""
    half = 0.5 * controls[control.TIME_STEP]
    return scale(add_scaled(behind, push, half), 1.0 / (1.0 + half * controls[control.MASS_DAMPING]))


@physics
def get_wrench(table: Table, at: int, space: bool) -> Wrench:
    return Wrench(get_line(table, at, 0, space), get_axial(table, at, 3, space))


@physics
def put_wrench(table: Table, at: int, wrench: Wrench, space: bool) -> None:
    put_line(table, at, 0, wrench.force, space)
    put_axial(table, at, 3, wrench.moment, space)


@physics
def add_wrenches(a: Wrench, b: Wrench) -> Wrench:
    return Wrench(add(a.force, b.force), add(a.moment, b.moment))


@physics
def wrench_place(row: int, lane: int, side: int) -> int:
    """Where the force table holds what a contact exerts on its first or second particle."""
    return locate(row, lane, force.FIELDS) + side * force.ON_SECOND * LANES


@physics
def inner_wrench(forces: Table, place: Place, space: bool) -> Wrench:
    behind = get_wrench(forces, wrench_place(place.row - 1, place.lane, 1), space)
    return add_wrenches(behind, get_wrench(forces, wrench_place(place.row, place.lane, 0), space))


@physics
def inner_spin(q: Quaternion, momentum: Vector, strands: Table, at: int, space: bool) -> Vector:
    """The angular velocity of a particle that is symmetric about the member's axis."""
    spin = scale(momentum, get(strands, at, strand.INVERSE_INERTIA))
    if not space:
        return spin
    axis = first_axis(q)
    return add_scaled(spin, axis, get(strands, at, strand.EXTRA_SPIN) * dot(momentum, axis))


@physics
def kick_inner(state: State, place: Place, wrench: Wrench, scheme: Scheme, ground: Vector, space: bool) -> None:
    particles, strands, strand_at = state.particles, state.strands, place.strand
    at, (keep, kick, _) = locate(place.row, place.lane, particle.FIELDS), scheme
    pull = add_scaled(wrench.force, ground, -get(strands, strand_at, strand.MASS))
    velocity = scale(get_line(particles, at, particle.VELOCITY, space), keep)
    velocity = add_scaled(velocity, pull, kick * get(strands, strand_at, strand.INVERSE_MASS))
    momentum = add_scaled(scale(get_axial(particles, at, particle.MOMENTUM, space), keep), wrench.moment, kick)
    put_line(particles, at, particle.VELOCITY, velocity, space)
    put_axial(particles, at, particle.MOMENTUM, momentum, space)


@physics
def drift_inner(state: State, place: Place, drift: float, space: bool) -> None:
    particles, strands, strand_at = state.particles, state.strands, place.strand
    at = locate(place.row, place.lane, particle.FIELDS)
    velocity = get_line(particles, at, particle.VELOCITY, space)
    momentum = get_axial(particles, at, particle.MOMENTUM, space)
    moved = add_scaled(get_line(particles, at, particle.DISPLACEMENT, space), velocity, drift)
    # A free symmetric top precesses about its momentum and spins about its axis. The two turns commute.
    was = get_quaternion(particles, at, particle.ORIENTATION, space)
    precession = scale(momentum, 0.5 * drift * get(strands, strand_at, strand.INVERSE_INERTIA))
    q = compose((1.0,) + precession, was, space)
    if space:
        spin = 0.5 * drift * get(strands, strand_at, strand.EXTRA_SPIN) * dot(momentum, first_axis(was))
        q = q[0] - spin * q[1], q[1] + spin * q[0], q[2] + spin * q[3], q[3] - spin * q[2]
    put_line(particles, at, particle.DISPLACEMENT, moved, space)
    put_quaternion(particles, at, particle.ORIENTATION, renormalised(q), space)


@physics
def inner_energies(
    state: State, place: Place, wrench: Wrench, ground: Vector, behind: bool, space: bool
) -> tuple[float, float, float]:
    """Kinetic energy at step n, and the power of ground motion and of mass damping.

    The powers act on the rates at step n, or on those of the step `behind` it.
    """
    particles, strands, strand_at = state.particles, state.strands, place.strand
    at = locate(place.row, place.lane, particle.FIELDS)
    pull, moment = wrench
    mass = get(strands, strand_at, strand.MASS)
    push = add_scaled(scale(ground, -mass), pull, 1.0)
    was_velocity = get_line(particles, at, particle.VELOCITY, space)
    was_momentum = get_axial(particles, at, particle.MOMENTUM, space)
    push = scale(push, get(strands, strand_at, strand.INVERSE_MASS))
    velocity = whole_step_rate(was_velocity, push, state.controls)
    momentum = whole_step_rate(was_momentum, moment, state.controls)
    q = get_quaternion(particles, at, particle.ORIENTATION, space)
    spin = inner_spin(q, momentum, strands, strand_at, space)
    kinetic = 0.5 * (mass * dot(velocity, velocity) + dot(spin, momentum))
    if not behind:
        was_velocity, was_momentum = velocity, momentum
    damping = state.controls[control.MASS_DAMPING] * (mass * dot(velocity, was_velocity) + dot(spin, was_momentum))
    return kinetic, -mass * dot(ground, was_velocity), damping


@physics
def book_inner(state: State, place: Place, wrench: Wrench, ground: Vector, space: bool) -> None:
    _, work, damping = inner_energies(state, place, wrench, ground, False, space)
    step = state.controls[control.TIME_STEP]
    bump(state.contacts, history_of(place), contact.WORK, work * step)
    bump(state.contacts, history_of(place), contact.DAMPING, damping * step)


@physics
def copy_node(state: State, place: Place, side: int, space: bool) -> None:
    """Give a strand's end, which is the particle at `place`, the pose of its node."""
    source, at = whole(state.strands, place.strand, strand.NODE + side), locate(place.row, place.lane, particle.FIELDS)
    moved = get_line(state.nodes, source, particle.DISPLACEMENT, space)
    q = get_quaternion(state.nodes, source, particle.ORIENTATION, space)
    put_line(state.particles, at, particle.DISPLACEMENT, moved, space)
    put_quaternion(state.particles, at, particle.ORIENTATION, q, space)


@physics
def swing_end(state: State, place: Place, side: int, space: bool) -> None:
    """Move a strand's end, which has its node's pose, with the rigid offset."""
    at, arm = (
        locate(place.row, place.lane, particle.FIELDS),
        get_line(state.strands, place.strand, strand.ARM + 3 * side, space),
    )
    moved = get_line(state.particles, at, particle.DISPLACEMENT, space)
    q = get_quaternion(state.particles, at, particle.ORIENTATION, space)
    put_line(state.particles, at, particle.DISPLACEMENT, add(moved, subtract(rotate(q, arm, space), arm)), space)


@physics
def turn_end(state: State, place: Place, side: int, space: bool) -> None:
    """Turn a strand's end from its node's axes to the member's."""
    at, axes = (
        locate(place.row, place.lane, particle.FIELDS),
        get_quaternion(state.strands, place.strand, strand.AXES + 4 * side, space),
    )
    q = get_quaternion(state.particles, at, particle.ORIENTATION, space)
    put_quaternion(state.particles, at, particle.ORIENTATION, compose(q, axes, space), space)


@physics
def with_loads(exerted: tuple[Vector, Vector, Vector], first: Vector, second: Vector) -> tuple[Wrench, Wrench]:
    """What a contact exerts on its two particles, with the shares of its load."""
    pull, first_moment, second_moment = exerted
    return Wrench(add(first, pull), first_moment), Wrench(subtract(second, pull), second_moment)
