"""Rotations of any size, as unit quaternions (w, x, y, z)."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.physics.tables import Quaternion, Vector
from mdem_kernels.physics.vectors import add, add_scaled, cross, dot, scale


@physics
def compose(a: Quaternion, b: Quaternion, space: bool) -> Quaternion:
    """The rotation b, then a."""
    if not space:
        return a[0] * b[0] - a[3] * b[3], 0.0, 0.0, a[0] * b[3] + a[3] * b[0]
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@physics
def normalised(q: Quaternion) -> Quaternion:
    inverse = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * inverse, q[1] * inverse, q[2] * inverse, q[3] * inverse


@physics
def renormalised(q: Quaternion) -> Quaternion:
    """For a quaternion that a step has taken just off unit length. The series spares a root and a division."""
    excess = (q[0] * q[0] + q[1] * q[1]) + (q[2] * q[2] + (q[3] * q[3] - 1.0))
    inverse = 1.0 + excess * (0.375 * excess - 0.5)
    return q[0] * inverse, q[1] * inverse, q[2] * inverse, q[3] * inverse


@physics
def rotate(q: Quaternion, v: Vector, space: bool) -> Vector:
    if not space:
        cosine, sine = q[0] * q[0] - q[3] * q[3], 2.0 * q[0] * q[3]
        return cosine * v[0] - sine * v[1], sine * v[0] + cosine * v[1], v[2]
    axis = q[1], q[2], q[3]
    return add_scaled(v, cross(axis, add_scaled(cross(axis, v), v, q[0])), 2.0)


@physics
def unrotate(q: Quaternion, v: Vector, space: bool) -> Vector:
    return rotate((-q[0], q[1], q[2], q[3]), v, space)


@physics
def first_axis(q: Quaternion) -> Vector:
    return (
        1.0 - 2.0 * (q[2] * q[2] + q[3] * q[3]),
        2.0 * (q[1] * q[2] + q[0] * q[3]),
        2.0 * (q[1] * q[3] - q[0] * q[2]),
    )


@physics
def small_turn(turn: Vector) -> Quaternion:
    """A rotation vector as a quaternion that is not yet normalised, right to fourth order."""
    return (1.0,) + scale(turn, 0.5 + dot(turn, turn) * (1.0 / 24.0))


@physics
def rotation_vector(q: Quaternion, guide: Vector) -> Vector:
    """The rotation vector of `q` whose number of whole revolutions is nearest to that of `guide`."""
    axis = q[1], q[2], q[3]
    sine = math.sqrt(dot(axis, axis))
    if sine < 1e-7 and dot(guide, guide) > 9.0:
        # At a whole revolution the axis is lost in rounding, so the guide supplies it.
        size = math.sqrt(dot(guide, guide))
        revolutions = 2.0 * math.pi * math.floor(size / (2.0 * math.pi) + 0.5)
        return add_scaled(scale(guide, revolutions / size), axis, 2.0 * q[0])
    if sine == 0.0:
        return 0.0, 0.0, 0.0
    angle = 2.0 * math.atan2(sine, q[0])
    angle += 2.0 * math.pi * math.floor((dot(guide, axis) / sine - angle) / (2.0 * math.pi) + 0.5)
    return scale(axis, angle / sine)


@physics
def is_slight(q: Quaternion, guide: Vector) -> bool:
    """Whether the rotation is under 0.6 rad, with no whole revolution."""
    return (q[0] > 0.955) & (dot(guide, guide) < 4.0)


@physics
def slight_rotation(q: Quaternion) -> Vector:
    """`rotation_vector` to eleven digits, by a series in the tangent of a quarter of the angle, which vectorises."""
    inverse = 1.0 / (1.0 + abs(q[0]))
    t = (1.0 - abs(q[0])) * inverse
    series = 1.0 - t * (1 / 3 - t * (1 / 5 - t * (1 / 7 - t * (1 / 9 - t * (1 / 11)))))
    return scale((q[1], q[2], q[3]), 4.0 * inverse * series)


@physics
def spatial_moment(turn: Vector, conjugate: Vector) -> Vector:
    """The moment that does the same work as `conjugate` does on the rotation vector `turn`."""
    square = dot(turn, turn)
    weight = 1.0 / 12.0 + square / 720.0
    if square > 1e-4:
        half = 0.5 * math.sqrt(square)
        weight = (1.0 - half / math.tan(half)) / square
    crossed = cross(turn, conjugate)
    return add(conjugate, add_scaled(scale(crossed, 0.5), cross(turn, crossed), weight))
