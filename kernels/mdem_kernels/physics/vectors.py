"""Arithmetic on small tuples, which stay in registers."""

from mdem_kernels.jit import physics
from mdem_kernels.physics.tables import Six, Vector, select

ZERO = (0.0, 0.0, 0.0)
ZERO_SIX = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@physics
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@physics
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@physics
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@physics
def times(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@physics
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@physics
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@physics
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@physics
def along(axis: int, size: float) -> Vector:
    return size if axis == 0 else 0.0, size if axis == 1 else 0.0, size if axis == 2 else 0.0


@physics
def add_scaled_six(a: Six, b: Six, factor: float) -> Six:
    return (
        a[0] + b[0] * factor,
        a[1] + b[1] * factor,
        a[2] + b[2] * factor,
        a[3] + b[3] * factor,
        a[4] + b[4] * factor,
        a[5] + b[5] * factor,
    )


@physics
def dot_six(a: Six, b: Six) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@physics
def select_six(wanted: bool, a: Six, b: Six) -> Six:
    return (
        select(wanted, a[0], b[0]),
        select(wanted, a[1], b[1]),
        select(wanted, a[2], b[2]),
        select(wanted, a[3], b[3]),
        select(wanted, a[4], b[4]),
        select(wanted, a[5], b[5]),
    )
