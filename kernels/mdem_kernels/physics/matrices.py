"""Arithmetic on 3 by 3 matrices, held as tuples of rows."""

from mdem_kernels.jit import physics
from mdem_kernels.physics.tables import Vector
from mdem_kernels.physics.vectors import ZERO, add_scaled, cross, dot, scale

Matrix = tuple[Vector, Vector, Vector]
NO_MATRIX = (ZERO, ZERO, ZERO)


@physics
def diagonal(values: Vector) -> Matrix:
    return (values[0], 0.0, 0.0), (0.0, values[1], 0.0), (0.0, 0.0, values[2])


@physics
def add_scaled_matrix(a: Matrix, b: Matrix, factor: float) -> Matrix:
    return add_scaled(a[0], b[0], factor), add_scaled(a[1], b[1], factor), add_scaled(a[2], b[2], factor)


@physics
def apply(matrix: Matrix, vector: Vector) -> Vector:
    return dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)


@physics
def inverse_of_columns(columns: Matrix) -> Matrix:
    """The inverse of the matrix that has these columns."""
    first, second, third = columns
    across = cross(second, third)
    factor = 1.0 / dot(first, across)
    return scale(across, factor), scale(cross(third, first), factor), scale(cross(first, second), factor)


@physics
def solve_blocks(a: Matrix, b: Matrix, d: Matrix, first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """x and y such that a x + b y = first and b x + d y = second. All three matrices are symmetric."""
    inverse = inverse_of_columns(a)
    passed = apply(b, apply(inverse, b[0])), apply(b, apply(inverse, b[1])), apply(b, apply(inverse, b[2]))
    y = apply(
        inverse_of_columns(add_scaled_matrix(d, passed, -1.0)),
        add_scaled(second, apply(b, apply(inverse, first)), -1.0),
    )
    return apply(inverse, add_scaled(first, apply(b, y), -1.0)), y
