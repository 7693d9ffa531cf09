"""Central differences, in leapfrog form, for the particles inside a strand."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, contact, control, force, node, particle, strand
from mdem_kernels.physics.places import Place, history_of
from mdem_kernels.physics.rotation import compose, first_axis, normalised, rotate
from mdem_kernels.physics.tables import (
    Quaternion,
    Vector,
    bump,
    get,
    get_axial,
    get_line,
    get_quaternion,
    locate,
    locate_item,
    put_axial,
    put_line,
    put_quaternion,
    whole,
)
from mdem_kernels.physics.vectors import add, add_scaled, dot, scale, subtract

# keep, kick and drift: see `layout.control`.
Scheme = tuple[float, float, float]


@physics
def step_scheme(controls: Table) -> Scheme:
    return controls[control.KEEP], controls[control.KICK], controls[control.DRIFT]


@physics
def damping_weights(controls: Table) -> tuple[float, float]:
    """A damping force is the first times the last damping force, plus the second times the change of force."""
    memory = controls[control.DAMPING_MEMORY]
    weight = (1.0 - memory) * controls[control.STIFFNESS_DAMPING] / controls[control.TIME_STEP]
    return memory * controls[control.LEDGER], weight * controls[control.LEDGER]


@physics
def whole_step_rate(behind: Vector, push: Vector, controls: Table) -> Vector:
    """A velocity or momentum at step n, from that at n - 1/2 and its undamped rate of change."""
    half = 0.5 * controls[control.TIME_STEP]
    return scale(add_scaled(behind, push, half), 1.0 / (1.0 + half * controls[control.MASS_DAMPING]))


@physics
def inner_forces(forces: Table, place: Place, space: bool) -> tuple[Vector, Vector]:
    behind, ahead = locate(place[0] - 1, place[1], force.FIELDS), locate(place[0], place[1], force.FIELDS)
    return (
        add(get_line(forces, behind, force.ON_SECOND, space), get_line(forces, ahead, force.ON_FIRST, space)),
        add(
            get_axial(forces, behind, force.ON_SECOND + 3, space),
            get_axial(forces, ahead, force.ON_FIRST + 3, space),
        ),
    )


@physics
def inner_spin(q: Quaternion, momentum: Vector, strands: Table, at: int, space: bool) -> Vector:
    """The angular velocity of a particle that is symmetric about the member's axis."""
    spin = scale(momentum, get(strands, at, strand.INVERSE_INERTIA))
    if not space:
        return spin
    axis = first_axis(q)
    return add_scaled(spin, axis, get(strands, at, strand.EXTRA_SPIN) * dot(momentum, axis))


@physics
def move_inner(state: State, place: Place, scheme: Scheme, ground: Vector, space: bool) -> None:
    particles, strands, strand_at = state.particles, state.strands, place[2]
    keep, kick, drift = scheme
    at = locate(place[0], place[1], particle.FIELDS)
    pull, moment = inner_forces(state.forces, place, space)
    pull = add_scaled(pull, ground, -get(strands, strand_at, strand.MASS))
    velocity = scale(get_line(particles, at, particle.VELOCITY, space), keep)
    velocity = add_scaled(velocity, pull, kick * get(strands, strand_at, strand.INVERSE_MASS))
    momentum = add_scaled(scale(get_axial(particles, at, particle.MOMENTUM, space), keep), moment, kick)
    moved = add_scaled(get_line(particles, at, particle.DISPLACEMENT, space), velocity, drift)
    # A free symmetric top precesses about its momentum and spins about its axis. The two turns commute.
    q = get_quaternion(particles, at, particle.ORIENTATION, space)
    precession = scale(momentum, 0.5 * drift * get(strands, strand_at, strand.INVERSE_INERTIA))
    if space:
        spin = 0.5 * drift * get(strands, strand_at, strand.EXTRA_SPIN) * dot(momentum, first_axis(q))
        q = q[0] - spin * q[1], q[1] + spin * q[0], q[2] + spin * q[3], q[3] - spin * q[2]
    q = normalised(compose((1.0,) + precession, q, space))
    put_line(particles, at, particle.DISPLACEMENT, moved, space)
    put_quaternion(particles, at, particle.ORIENTATION, q, space)
    put_line(particles, at, particle.VELOCITY, velocity, space)
    put_axial(particles, at, particle.MOMENTUM, momentum, space)


@physics
def inner_energies(
    state: State, place: Place, ground: Vector, behind: bool, space: bool
) -> tuple[float, float, float]:
    """Kinetic energy at step n, and the power of ground motion and of mass damping.

    The powers act on the rates at step n, or on those of the step `behind` it.
    """
    particles, strands, strand_at = state.particles, state.strands, place[2]
    at = locate(place[0], place[1], particle.FIELDS)
    pull, moment = inner_forces(state.forces, place, space)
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
    damping = state.controls[control.MASS_DAMPING] * (
        mass * dot(velocity, was_velocity) + dot(spin, was_momentum)
    )
    return kinetic, -mass * dot(ground, was_velocity), damping


@physics
def book_inner(state: State, place: Place, ground: Vector, space: bool) -> None:
    _, work, damping = inner_energies(state, place, ground, False, space)
    step = state.controls[control.TIME_STEP]
    bump(state.contacts, history_of(place), contact.WORK, work * step)
    bump(state.contacts, history_of(place), contact.DAMPING, damping * step)


@physics
def place_end(state: State, place: Place, side: int, offset: bool, space: bool) -> None:
    """Copy a node's pose to the strand's end, which is the particle at `place`."""
    strands, strand_at = state.strands, place[2]
    source = locate_item(whole(strands, strand_at, strand.NODE + side), node.FIELDS)
    q = get_quaternion(state.nodes, source, particle.ORIENTATION, space)
    moved = get_line(state.nodes, source, particle.DISPLACEMENT, space)
    if offset:
        arm = get_line(strands, strand_at, strand.ARM + 3 * side, space)
        moved = add(moved, subtract(rotate(q, arm, space), arm))
    q = compose(q, get_quaternion(strands, strand_at, strand.AXES + 4 * side, space), space)
    at = locate(place[0], place[1], particle.FIELDS)
    put_line(state.particles, at, particle.DISPLACEMENT, moved, space)
    put_quaternion(state.particles, at, particle.ORIENTATION, q, space)


@physics
def store_forces(
    forces: Table,
    place: Place,
    exerted: tuple[Vector, Vector, Vector],
    first: Vector,
    second: Vector,
    space: bool,
) -> None:
    """Store a contact's own forces, with the shares of its load."""
    at = locate(place[0], place[1], force.FIELDS)
    put_line(forces, at, force.ON_FIRST, add(first, exerted[0]), space)
    put_axial(forces, at, force.ON_FIRST + 3, exerted[1], space)
    put_line(forces, at, force.ON_SECOND, subtract(second, exerted[0]), space)
    put_axial(forces, at, force.ON_SECOND + 3, exerted[2], space)
