"""The loads and masses that a node carries on its rigid offsets, away from the node itself."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, node, particle
from mdem_kernels.physics.matrices import apply, inverse_of_columns
from mdem_kernels.physics.member_loads import blend
from mdem_kernels.physics.motion import Wrench
from mdem_kernels.physics.node_inertia import node_spin
from mdem_kernels.physics.rotation import rotate
from mdem_kernels.physics.tables import Quaternion, Vector, get_axial, get_line, get_quaternion
from mdem_kernels.physics.vectors import add, add_scaled, along, cross, dot, scale, subtract, times


@physics
def mass_moment(nodes: Table, at: int, space: bool) -> Vector:
    q = get_quaternion(nodes, at, particle.ORIENTATION, space)
    return rotate(q, get_line(nodes, at, node.MASS_MOMENT, space), space)


@physics
def lever_moment(nodes: Table, at: int, axis: int, factor: float, space: bool) -> Vector:
    """Of the loads along one axis. They keep their direction while their arms turn."""
    arm = blend(nodes, at, node.HELD_LEVERS + 3 * axis, node.ACTIVE_LEVERS - node.HELD_LEVERS, 1.0, factor, space)
    return cross(rotate(get_quaternion(nodes, at, particle.ORIENTATION, space), arm, space), along(axis, 1.0))


@physics
def offset_loads(nodes: Table, at: int, factor: float, ground: Vector, curvature: float, space: bool) -> Wrench:
    """Their moments, and what it takes to carry the masses along with the ground and a moving support.

    `curvature` is the second derivative of the load factor.
    """
    moment = add(lever_moment(nodes, at, 0, factor, space), lever_moment(nodes, at, 1, factor, space))
    moment = add(moment, lever_moment(nodes, at, 2, factor, space)) if space else moment
    masses, carried = (
        mass_moment(nodes, at, space),
        add_scaled(ground, get_line(nodes, at, node.MOVEMENT, space), curvature),
    )
    swung = scale(cross(masses, get_axial(nodes, at, node.MOVEMENT + 3, space)), curvature)
    return Wrench(swung, subtract(moment, cross(masses, carried)))


@physics
def swing_column(nodes: Table, at: int, q: Quaternion, masses: Vector, axis: int, space: bool) -> Vector:
    """A unit angular acceleration, less what it gains because the node gives way."""
    gives = times(cross(along(axis, 1.0), masses), get_line(nodes, at, node.INVERSE_MASS, space))
    moment = times(cross(masses, gives), get_axial(nodes, at, node.FREE + 3, space))
    return subtract(along(axis, 1.0), node_spin(nodes, at, q, moment, 0.0, space))


@physics
def about_node(nodes: Table, at: int, total: Wrench, rate: float, space: bool) -> Wrench:
    """The wrench that would move a node whose centre of mass lay on it, as `total` moves this one."""
    q, masses = get_quaternion(nodes, at, particle.ORIENTATION, space), mass_moment(nodes, at, space)
    momentum, mobility = get_axial(nodes, at, particle.MOMENTUM, space), get_line(nodes, at, node.INVERSE_MASS, space)
    own_spin = node_spin(nodes, at, q, momentum, 0.0, space)
    spin = add_scaled(own_spin, get_axial(nodes, at, node.MOVEMENT + 3, space), rate)
    force = subtract(total.force, cross(spin, cross(spin, masses)))
    moment = subtract(subtract(total.moment, cross(own_spin, momentum)), cross(masses, times(force, mobility)))
    columns = (
        swing_column(nodes, at, q, masses, 0, space),
        swing_column(nodes, at, q, masses, 1, space),
        swing_column(nodes, at, q, masses, 2, space),
    )
    moment = times(moment, get_axial(nodes, at, node.FREE + 3, space))
    turning = apply(inverse_of_columns(columns), node_spin(nodes, at, q, moment, 0.0, space))
    force = subtract(force, cross(turning, masses))
    return Wrench(force, subtract(total.moment, cross(masses, times(force, mobility))))


@physics
def coupled_energy(nodes: Table, at: int, velocity: Vector, spin: Vector, space: bool) -> float:
    """What those masses add to the kinetic energy of the node's mass and inertia."""
    return dot(velocity, cross(spin, mass_moment(nodes, at, space)))
