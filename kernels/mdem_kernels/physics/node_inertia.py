"""How fast a node moves and spins, given its momenta and its full inertia tensor."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, node, particle
from mdem_kernels.physics.motion import Wrench, whole_step_rate
from mdem_kernels.physics.rotation import rotate, unrotate
from mdem_kernels.physics.tables import Quaternion, Vector, get, get3, get_axial, get_line, get_quaternion
from mdem_kernels.physics.vectors import add_scaled, cross, dot, times


@physics
def body_spin(nodes: Table, at: int, momentum: Vector) -> Vector:
    (xx, yy, zz), (yz, xz, xy) = get3(nodes, at, node.INVERSE_INERTIA), get3(nodes, at, node.INVERSE_PRODUCTS)
    return dot((xx, xy, xz), momentum), dot((xy, yy, yz), momentum), dot((xz, yz, zz), momentum)


@physics
def node_spin(nodes: Table, at: int, q: Quaternion, momentum: Vector, ahead: float, space: bool) -> Vector:
    """The angular velocity that a free node with this momentum will have after the time `ahead`."""
    if space:
        body = unrotate(q, momentum, space)
        body = add_scaled(body, cross(body, body_spin(nodes, at, body)), ahead)
        spin = rotate(q, body_spin(nodes, at, body), space)
    else:
        spin = 0.0, 0.0, momentum[2] * get(nodes, at, node.INVERSE_INERTIA + 2)
    return times(spin, get_axial(nodes, at, node.FREE + 3, space))


@physics
def node_rates(nodes: Table, at: int, total: Wrench, controls: Table, space: bool) -> tuple[Vector, Vector, Vector]:
    """Velocity, angular momentum and spin of the free freedoms at step n."""
    push = times(total.force, get_line(nodes, at, node.INVERSE_MASS, space))
    velocity = whole_step_rate(get_line(nodes, at, particle.VELOCITY, space), push, controls)
    twist = times(total.moment, get_axial(nodes, at, node.FREE + 3, space))
    momentum = whole_step_rate(get_axial(nodes, at, particle.MOMENTUM, space), twist, controls)
    q = get_quaternion(nodes, at, particle.ORIENTATION, space)
    return velocity, momentum, node_spin(nodes, at, q, momentum, 0.0, space)


@physics
def free_momentum(nodes: Table, at: int, velocity: Vector, space: bool) -> Vector:
    return times(velocity, get_line(nodes, at, node.MASS, space))
