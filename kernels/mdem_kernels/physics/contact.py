"""The elastic contact between two particles, derived from one strain energy.

Six deformations are measured in a frame midway between the two orientations:
(stretch, twist, bend about y, bend about z, sway about y, sway about z). A bend is the relative rotation of
the two ends, and a sway their mean rotation against the chord. The six stresses are their work conjugates.
"""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, particle, strand
from mdem_kernels.physics.rotation import rotate, unrotate
from mdem_kernels.physics.tables import Quaternion, Six, Vector, get, get_line, get_quaternion
from mdem_kernels.physics.vectors import add, add_scaled, cross, dot, scale, subtract

# The middle frame; the vector part of the half rotation; the chord in global axes; its direction in the
# middle frame; and the roots of `span`.
Geometry = tuple[Quaternion, Vector, Vector, Vector, Vector]

SIXTH = 1.0 / 6.0
THIRD = 1.0 / 3.0


@physics
def span(particles: Table, first: int, second: int, strands: Table, at: int, space: bool) -> tuple[Vector, Vector]:
    """The chord, and all that needs a root: the stretch, 1 / the length, and 1 / (2 cos(quarter angle))."""
    a = get_quaternion(particles, first, particle.ORIENTATION, space)
    b = get_quaternion(particles, second, particle.ORIENTATION, space)
    moved = subtract(
        get_line(particles, second, particle.DISPLACEMENT, space),
        get_line(particles, first, particle.DISPLACEMENT, space),
    )
    at_rest = get_line(strands, at, strand.CHORD, space)
    chord = add(at_rest, moved)
    w, total = a[0] + b[0], (a[1] + b[1], a[2] + b[2], a[3] + b[3])
    length, cosine = math.sqrt(dot(chord, chord)), math.sqrt(w * w + dot(total, total))
    # The stretch comes from the movement itself, so that it keeps its digits however small it is.
    rest, growth = get(strands, at, strand.LENGTH), dot(moved, add(at_rest, chord))
    all_three = 1.0 / (length * cosine * (length + rest))
    both = all_three * (length + rest)
    return chord, (growth * all_three * length * cosine, both * cosine, both * length)


@physics
def orient(particles: Table, first: int, second: int, chord: Vector, roots: Vector, space: bool) -> Geometry:
    a = get_quaternion(particles, first, particle.ORIENTATION, space)
    b = get_quaternion(particles, second, particle.ORIENTATION, space)
    axis_a, axis_b, secant = (a[1], a[2], a[3]), (b[1], b[2], b[3]), roots[2]
    middle = ((a[0] + b[0]) * secant,) + scale(add(axis_a, axis_b), secant)
    if space:
        half = scale(add_scaled(add_scaled(cross(axis_b, axis_a), axis_b, a[0]), axis_a, -b[0]), secant)
    else:
        half = 0.0, 0.0, (a[0] * b[3] - b[0] * a[3]) * secant
    return middle, half, chord, unrotate(middle, scale(chord, roots[1]), space), roots


@physics
def deform(geometry: Geometry) -> Six:
    _, half, _, direction, roots = geometry
    # Two terms of the arcsine make both measures true angles to fourth order, with no trigonometry.
    bend = scale(half, 4.0 + dot(half, half) * (4.0 * SIXTH))
    sway = 1.0 + (direction[1] * direction[1] + direction[2] * direction[2]) * SIXTH
    return (roots[0],) + bend + (direction[2] * sway, -direction[1] * sway)


@physics
def measure(particles: Table, first: int, second: int, strands: Table, at: int, space: bool) -> tuple[Geometry, Six]:
    chord, roots = span(particles, first, second, strands, at, space)
    geometry = orient(particles, first, second, chord, roots, space)
    return geometry, deform(geometry)


@physics
def bowing_slopes(own: Six, strands: Table, at: int, space: bool) -> Six:
    """The derivative of the axial stretch, bowing included: k^2/24 + g^2/10 of strain in each plane."""
    length = get(strands, at, strand.LENGTH)
    flexure_z = get(strands, at, strand.FLEXURE + 1)
    bend_z, sway_z = length * own[3] * (1.0 / 12.0), length * own[5] * 0.2 * flexure_z * flexure_z
    if not space:
        return 1.0, 0.0, 0.0, bend_z, 0.0, sway_z
    flexure_y = get(strands, at, strand.FLEXURE)
    bend_y, sway_y = length * own[2] * (1.0 / 12.0), length * own[4] * 0.2 * flexure_y * flexure_y
    return 1.0, 0.0, bend_y, bend_z, sway_y, sway_z


@physics
def elastic_stress(own: Six, strands: Table, at: int, space: bool) -> Six:
    slope = bowing_slopes(own, strands, at, space)
    bowing = slope[3] * own[3] + slope[5] * own[5]
    if space:
        bowing += slope[2] * own[2] + slope[4] * own[4]
    axial = get(strands, at, strand.AXIAL) * (own[0] + 0.5 * bowing)
    bend_z = get(strands, at, strand.BENDING + 2) * own[3] + axial * slope[3]
    sway_z = get(strands, at, strand.SWAY + 1) * own[5] + axial * slope[5]
    if not space:
        return axial, 0.0, 0.0, bend_z, 0.0, sway_z
    return (
        axial,
        get(strands, at, strand.BENDING) * own[1],
        get(strands, at, strand.BENDING + 1) * own[2] + axial * slope[2],
        bend_z,
        get(strands, at, strand.SWAY) * own[4] + axial * slope[4],
        sway_z,
    )


@physics
def bending_form(own: Six, strands: Table, at: int, space: bool) -> float:
    """Twice the energy of bending, sway and twist."""
    form = get(strands, at, strand.BENDING + 2) * own[3] ** 2 + get(strands, at, strand.SWAY + 1) * own[5] ** 2
    if space:
        form += get(strands, at, strand.BENDING) * own[1] ** 2
        form += get(strands, at, strand.BENDING + 1) * own[2] ** 2 + get(strands, at, strand.SWAY) * own[4] ** 2
    return form


@physics
def strain_energy(own: Six, strands: Table, at: int, space: bool) -> float:
    axial = elastic_stress(own, strands, at, space)[0]
    return 0.5 * (axial * axial / get(strands, at, strand.AXIAL) + bending_form(own, strands, at, space))


@physics
def local_resultants(geometry: Geometry, stress: Six, space: bool) -> tuple[Vector, Vector]:
    """A force and a couple in the middle frame: the transpose of the derivative of `measure`."""
    _, half, _, t, (_, inverse_length, secant) = geometry
    sway = 1.0 + (t[1] * t[1] + t[2] * t[2]) * SIXTH
    lean = (stress[4] * t[2] - stress[5] * t[1] if space else -stress[5] * t[1]) * THIRD
    pull_y, pull_z = t[1] * lean - sway * stress[5], t[2] * lean + sway * stress[4] if space else 0.0
    normal = stress[0] - (t[1] * pull_y + t[2] * pull_z) * inverse_length
    force = t[0] * normal, t[1] * normal + pull_y * inverse_length, t[2] * normal + pull_z * inverse_length
    moment, square = (stress[1], stress[2], stress[3]), dot(half, half)
    couple = scale(moment, 2.0 + square * THIRD)
    if space:
        couple = add(couple, cross(half, (pull_y * t[2] - pull_z * t[1], pull_z * t[0], -pull_y * t[0])))
    return force, scale(add_scaled(couple, half, -dot(half, moment) * (4.0 * THIRD + square)), secant)


@physics
def exert(geometry: Geometry, force: Vector, couple: Vector, space: bool) -> tuple[Vector, Vector, Vector]:
    """The force on the first particle, and the moments on both, in global axes. They balance exactly."""
    force, couple = rotate(geometry[0], force, space), rotate(geometry[0], couple, space)
    turning = scale(cross(geometry[2], force), 0.5)
    return force, add(turning, couple), subtract(turning, couple)


@physics
def section_forces(stress: Six, side: int) -> Vector:
    """N, My and Mz at one end of the contact."""
    sign = side - 0.5
    return stress[0], stress[2] + sign * stress[4], stress[3] + sign * stress[5]
