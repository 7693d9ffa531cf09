"""A node lets go of the members that have failed beside it, and weighs itself anew."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import LANES, State, Table, contact, core, end, force, node, particle, parting, strand, tie
from mdem_kernels.physics.matrices import Matrix, add_scaled_matrix, apply, diagonal, inverse_of_columns
from mdem_kernels.physics.node_inertia import node_spin
from mdem_kernels.physics.node_motion import ends_of
from mdem_kernels.physics.parting import give_verdict, verdict_on
from mdem_kernels.physics.places import Place, particle_of, parting_of
from mdem_kernels.physics.rotation import first_axis, rotate, unrotate
from mdem_kernels.physics.tables import (
    Vector,
    bump,
    entry,
    get,
    get3,
    get_quaternion,
    locate,
    locate_item,
    put,
    put3,
    put_triple,
    set_entry,
    triple,
    whole,
)
from mdem_kernels.physics.vectors import add, add_scaled, cross, dot, scale, times


@physics
def _end_mass(state: State, item: int) -> float:
    return entry(state.end_inertias, item * core.END_SIZE + core.END_MASS)


@physics
def _matrix(values: Table, at: int) -> Matrix:
    return triple(values, at), triple(values, at + 3), triple(values, at + 6)


@physics
def _inverse(value: float) -> float:
    return 1.0 / value if value > 0.0 else 0.0


@physics
def _inverse_where(tensor: Matrix, moves: Vector) -> Matrix:
    """Of its rows and columns that `moves` marks with 1. The others are zero."""
    kept = (
        scale(times(tensor[0], moves), moves[0]),
        scale(times(tensor[1], moves), moves[1]),
        scale(times(tensor[2], moves), moves[2]),
    )
    fixed = diagonal((1.0 - moves[0], 1.0 - moves[1], 1.0 - moves[2]))
    return add_scaled_matrix(inverse_of_columns(add_scaled_matrix(kept, fixed, 1.0)), fixed, -1.0)


@physics
def _free_end(state: State, at: int, item: int, place: Place, side: int, spin: Vector, rate: float) -> None:
    """Its particle has the velocity v + w x arm and the spin w of the node, with those of a moving support."""
    nodes, particles, strands = state.nodes, state.particles, state.strands
    own = particle_of(state, place, side)
    arm = rotate(get_quaternion(nodes, at, particle.ORIENTATION, True), triple(state.arms, 3 * item), True)
    free = add(get3(nodes, at, particle.VELOCITY), cross(spin, arm))
    imposed = add(get3(nodes, at, node.MOVEMENT), cross(get3(nodes, at, node.MOVEMENT + 3), arm))
    velocity = add_scaled(free, imposed, rate)
    # The ledger has not yet counted what a support gave it.
    gained = 0.5 * _end_mass(state, item) * (dot(velocity, velocity) - dot(free, free))
    across = 1.0 / get(strands, place.strand, strand.INVERSE_INERTIA)
    about = 1.0 / (get(strands, place.strand, strand.INVERSE_INERTIA) + get(strands, place.strand, strand.EXTRA_SPIN))
    axis = first_axis(get_quaternion(particles, own, particle.ORIENTATION, True))
    momentum = add_scaled(scale(spin, across), axis, (about - across) * dot(spin, axis))
    put3(particles, own, particle.VELOCITY, velocity)
    put3(particles, own, particle.MOMENTUM, scale(momentum, 0.5))
    bump(nodes, at, node.WORK, gained)
    set_entry(state.end_inertias, item * core.END_SIZE + core.END_MASS, 0.0)
    # The last item of the table of forces stays zero.
    state.ends[item * end.SIZE + end.FORCE] = locate_item(len(state.forces) // force.FIELDS - 1, force.FIELDS)


@physics
def _weigh(state: State, at: int, core_at: int, spin: Vector) -> None:
    """From its core and the ends that are left. It keeps its velocity and its spin."""
    nodes, cores = state.nodes, state.cores
    mass, moment = get3(cores, core_at, core.MASS), get3(cores, core_at, core.MASS_MOMENT)
    tensor = (
        get3(cores, core_at, core.INERTIA),
        get3(cores, core_at, core.INERTIA + 3),
        get3(cores, core_at, core.INERTIA + 6),
    )
    for item in ends_of(nodes, at, at):
        if _end_mass(state, item) > 0.0:
            mass = add_scaled(mass, (1.0, 1.0, 1.0), _end_mass(state, item))
            moment = add_scaled(moment, triple(state.arms, 3 * item), _end_mass(state, item))
            tensor = add_scaled_matrix(
                tensor, _matrix(state.end_inertias, item * core.END_SIZE + core.END_INERTIA), 1.0
            )
    mobility = times(get3(nodes, at, node.FREE), (_inverse(mass[0]), _inverse(mass[1]), _inverse(mass[2])))
    has_inertia = (
        1.0 if tensor[0][0] > 0.0 else 0.0,
        1.0 if tensor[1][1] > 0.0 else 0.0,
        1.0 if tensor[2][2] > 0.0 else 0.0,
    )
    turns = times(get3(nodes, at, node.FREE + 3), has_inertia)
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = _inverse_where(tensor, turns)
    q = get_quaternion(nodes, at, particle.ORIENTATION, True)
    put3(nodes, at, node.MASS, mass)
    put3(nodes, at, node.MASS_MOMENT, moment)
    put3(nodes, at, node.INVERSE_MASS, mobility)
    put3(nodes, at, node.INVERSE_INERTIA, (xx, yy, zz))
    put3(nodes, at, node.INVERSE_PRODUCTS, (yz, xz, xy))
    put3(nodes, at, particle.MOMENTUM, times(rotate(q, apply(tensor, unrotate(q, spin, True)), True), turns))
    for axis in range(3):
        if mobility[axis] == 0.0:
            put(nodes, at, particle.VELOCITY + axis, 0.0)
    body = whole(cores, core_at, core.TIE_BODY)
    for row in range(3 if body else 0):
        put_triple(state.ties, body + tie.INERTIA + 3 * row, tensor[row])
    if body:
        # Other nodes of the cluster may set it too, and all to the same value.
        set_entry(state.ties, whole(cores, core_at, core.TIE_CLUSTER) + tie.FACTORISED, -1.0)


@physics
def part_node(state: State, number: int, time: float, rate: float) -> None:
    """Answer each end that asks to part. `rate` is that of the load factor."""
    nodes, cores = state.nodes, state.cores
    at, core_at = locate_item(number, node.FIELDS), locate_item(number, core.FIELDS)
    q = get_quaternion(nodes, at, particle.ORIENTATION, True)
    spin = node_spin(nodes, at, q, get3(nodes, at, particle.MOMENTUM), 0.0, True)
    left = 0
    for item in ends_of(nodes, at, at):
        left += _end_mass(state, item) > 0.0
    for item in ends_of(nodes, at, at):
        slot = int(entry(state.end_inertias, item * core.END_SIZE + core.END_SLOT))
        side = int(entry(state.end_inertias, item * core.END_SIZE + core.END_SIDE))
        row, lane = slot // LANES, slot & (LANES - 1)
        place = Place(row, lane, locate(int(state.rows[row]), lane, strand.FIELDS))
        if _end_mass(state, item) == 0.0 or verdict_on(state, place, side) != parting.ASKING:
            continue
        cause = get(state.partings, parting_of(place), parting.CAUSE + side)
        by_joint = cause == contact.BY_JOINT or cause == contact.BY_ROWS or cause == contact.BY_SHEAR
        verdict = (
            parting.FREED if left > 1 else whole(cores, core_at, core.LAST_BY_JOINT if by_joint else core.LAST_BY_STEEL)
        )
        give_verdict(state, place, side, verdict, time, verdict == parting.FREED)
        if verdict == parting.FREED:
            _free_end(state, at, item, place, side, spin, rate)
            left -= 1
    _weigh(state, at, core_at, spin)
    put(cores, core_at, core.ASKED, 0.0)
