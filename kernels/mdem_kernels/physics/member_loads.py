"""Loads along a contact, applied through the beam's own shape functions so that statics is exact.

A load is four global vectors: its shares on the two particles, and its integrals against the deflected
shapes of a unit bend and a unit sway. The last two are fixed-end moments, which pass through any joint.
"""

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, contact, particle, patch, strand
from mdem_kernels.physics.places import Place, history_of, particles_of
from mdem_kernels.physics.rotation import unrotate
from mdem_kernels.physics.tables import Quaternion, Six, Vector, bump, get, get_line, locate_item, whole
from mdem_kernels.physics.vectors import ZERO, add, add_scaled, dot, dot_six, scale

Load = tuple[Vector, Vector, Vector, Vector]


@physics
def blend(table: Table, at: int, field: int, gap: int, held: float, active: float, space: bool) -> Vector:
    earlier = scale(get_line(table, at, field, space), held)
    return add_scaled(earlier, get_line(table, at, field + gap, space), active)


@physics
def uniform_load(strands: Table, at: int, held: float, active: float, space: bool) -> Load:
    share = blend(strands, at, strand.HELD, strand.ACTIVE - strand.HELD, held, active, space)
    return share, share, scale(share, get(strands, at, strand.LENGTH) * (1.0 / 6.0)), ZERO


@physics
def patch_load(state: State, history: int, held: float, active: float, space: bool) -> Load:
    item = whole(state.contacts, history, contact.PATCH)
    if item == 0:
        return ZERO, ZERO, ZERO, ZERO
    at = locate_item(item - 1, patch.FIELDS)
    return (
        blend(state.patches, at, 0, patch.ACTIVE, held, active, space),
        blend(state.patches, at, 3, patch.ACTIVE, held, active, space),
        blend(state.patches, at, 6, patch.ACTIVE, held, active, space),
        blend(state.patches, at, 9, patch.ACTIVE, held, active, space),
    )


@physics
def whole_load(state: State, at: int, history: int, held: float, active: float, space: bool) -> Load:
    a = uniform_load(state.strands, at, held, active, space)
    b = patch_load(state, history, held, active, space)
    return add(a[0], b[0]), add(a[1], b[1]), add(a[2], b[2]), b[3]


@physics
def bend_stress(load: Load, middle: Quaternion, space: bool) -> Six:
    """The fixed-end stresses of a load that is symmetric along the contact."""
    bend = unrotate(middle, load[2], space)
    return 0.0, 0.0, -bend[2], bend[1], 0.0, 0.0


@physics
def load_stress(load: Load, middle: Quaternion, strands: Table, at: int, space: bool) -> Six:
    bend, sway = bend_stress(load, middle, space), unrotate(middle, load[3], space)
    about_y, about_z = get(strands, at, strand.FLEXURE), get(strands, at, strand.FLEXURE + 1)
    return 0.0, 0.0, bend[2], bend[3], sway[2] * about_y, -sway[1] * about_z


@physics
def load_work(load: Load, stress: Six, own: Six, particles: Table, first: int, second: int, space: bool) -> float:
    """The work that the load would have done, had it been constant from rest."""
    return (
        dot(load[0], get_line(particles, first, particle.DISPLACEMENT, space))
        + dot(load[1], get_line(particles, second, particle.DISPLACEMENT, space))
        - dot_six(stress, own)
    )


@physics
def book_uniform_load(state: State, place: Place, middle: Quaternion, own: Six, change: float, space: bool) -> None:
    """Work is summed by parts: the load now times the movement so far, less this for each change of load."""
    load = uniform_load(state.strands, place[2], 0.0, change, space)
    first, second = particles_of(place)
    work = load_work(load, bend_stress(load, middle, space), own, state.particles, first, second, space)
    bump(state.contacts, history_of(place), contact.WORK, -work)
