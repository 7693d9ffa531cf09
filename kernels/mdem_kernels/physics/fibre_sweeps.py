"""One pass over the fibres of a section."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdem_kernels.jit import Laws, compiled, physics, summing
from mdem_kernels.laws.steel import Steel, bilinear_flow, failing_flow, flow_by_law, is_bilinear, law_value
from mdem_kernels.layout import State, control, fibre, section, steel, strand
from mdem_kernels.physics.tables import (
    Vector,
    entry,
    get,
    get3,
    whole,
)
from mdem_kernels.physics.vectors import (
    ZERO,
    add,
    add_scaled,
    times,
)


class Sweep(NamedTuple):
    """What a pass over a section's fibres finds."""

    plastic: Vector  # strain and curvatures
    margin: float  # the least strain left before a fibre yields, or any negative one
    flowing: Vector  # the stiffness of the fibres that flow: the diagonal,
    coupling: Vector  # and the terms (1, 2), (0, 2) and (0, 1)


@physics
def steel_of(state: State, at: int, strand_at: int) -> Steel:
    strands, start = state.strands, whole(state.sections, at, section.FIRST_STRAIN)
    first, count = whole(strands, strand_at, strand.FIRST_FIBRE), whole(strands, strand_at, strand.FIBRES)
    yield_strain, hardening = get(strands, strand_at, strand.YIELD_STRAIN), get(strands, strand_at, strand.HARDENING)
    dt = state.controls[control.LAW_STEP]
    return Steel(state.fibres, first, state.plastic_strains, start, count, yield_strain, hardening, dt)


@physics
def _finished(state: State, strand_at: int, relief: Vector, margin: float, flowing: Vector, coupling: Vector) -> Sweep:
    """From sums that have left out the signs that belong to y."""
    plastic = times(times(relief, (1.0, 1.0, -1.0)), get3(state.strands, strand_at, strand.COMPLIANCE))
    return Sweep(plastic, margin, flowing, times(coupling, (-1.0, -1.0, 1.0)))


def sweeping(law: Callable[[Laws, Steel, int, float, bool], tuple[float, float, float]]) -> Callable[..., Sweep]:
    def sweep(
        laws: Laws,
        state: State,
        at: int,
        strand_at: int,
        total: Vector,
        commit: bool,
        shared: bool,
        share: int,
        space: bool,
    ) -> Sweep:
        """The state of a section's fibres at a total deformation, reached straight from their committed state.

        A `shared` pass takes only every fourth fibre, so that neighbouring threads read neighbouring addresses.
        """
        own = steel_of(state, at, strand_at)
        # A least float does not vectorise, but its bits do, and they have the order of positive floats.
        relief, flowing, coupling, least = ZERO, ZERO, ZERO, np.float64(own.yield_strain).view(np.int64)
        fibres, first, each, about_z = own.fibres, own.first, share if shared else 0, -total[2]
        while each < own.size:  # a range would cost a GPU five instructions a turn
            y, z = entry(fibres, first + each + fibre.Y), entry(fibres, first + each + fibre.Z) if space else 0.0
            stiffness = entry(fibres, first + each + fibre.STIFFNESS)
            strain = entry(fibres, first + each + fibre.RESIDUAL_STRAIN) + total[0] + z * total[1] + y * about_z
            flow, margin, softness = law(laws, own, each, strain, commit)
            force = stiffness * flow
            relief = relief[0] + force, relief[1] + force * z, relief[2] + force * y
            lost = stiffness * softness if margin < 0.0 else 0.0
            lost_z, lost_y = lost * z, lost * y
            flowing = flowing[0] + lost, flowing[1] + lost_z * z, flowing[2] + lost_y * y
            coupling = coupling[0] + lost_y * z, coupling[1] + lost_y, coupling[2] + lost_z
            least = min(least, np.float64(margin).view(np.int64))
            each += section.SHARES if shared else 1
        return _finished(state, strand_at, relief, np.int64(least).view(np.float64), flowing, coupling)

    return sweep


sweep_bilinear, _sweep_by_law = summing(sweeping(bilinear_flow)), physics(sweeping(flow_by_law))
_sweep_failing = summing(sweeping(failing_flow))


@compiled
def sweep_by_law(
    laws: Laws, state: State, at: int, strand_at: int, total: Vector, commit: bool, shared: bool, share: int
) -> Sweep:
    own = steel_of(state, at, strand_at)
    if law_value(own, steel.TERMS) == 0.0 and law_value(own, steel.FIRST_CAP) == 0.0 and not shared:
        return _sweep_failing(laws, state, at, strand_at, total, commit, False, 0, True)
    return _sweep_by_law(laws, state, at, strand_at, total, commit, shared, share, True)


@physics
def sweep_fibres(
    state: State, at: int, strand_at: int, total: Vector, commit: bool, shared: bool, share: int, space: bool
) -> Sweep:
    if is_bilinear(state.laws, steel_of(state, at, strand_at)):
        return sweep_bilinear(state.laws, state, at, strand_at, total, commit, shared, share, space)
    return sweep_by_law(state.laws, state, at, strand_at, total, commit, shared, share)


@physics
def _mirror_sums(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """Of four mirrored fibres: the plain sum, and those with the signs of z, of y, and of both."""
    upper, lower, upper_skew, lower_skew = a + b, c + d, a - b, c - d
    return upper + lower, upper_skew + lower_skew, upper - lower, upper_skew - lower_skew


@physics
def sweep_mirrored(
    state: State, at: int, strand_at: int, total: Vector, commit: bool, first: int, stride: int
) -> Sweep:
    """Four fibres at a time, which share their places and most of their sums."""
    own = steel_of(state, at, strand_at)
    relief, flowing, coupling, least, quarter, each = ZERO, ZERO, ZERO, own.yield_strain, own.size >> 2, first
    while each < quarter:
        y, z = entry(own.fibres, own.first + each + fibre.Y), entry(own.fibres, own.first + each + fibre.Z)
        stiffness = entry(own.fibres, own.first + each + fibre.STIFFNESS)
        middle = entry(own.fibres, own.first + each + fibre.RESIDUAL_STRAIN) + total[0]
        near, far, bending = middle + z * total[1], middle - z * total[1], y * total[2]
        a, first_margin, _ = bilinear_flow(state.laws, own, each, near - bending, commit)
        b, second_margin, _ = bilinear_flow(state.laws, own, each + quarter, far - bending, commit)
        c, third_margin, _ = bilinear_flow(state.laws, own, each + 2 * quarter, near + bending, commit)
        d, fourth_margin, _ = bilinear_flow(state.laws, own, each + 3 * quarter, far + bending, commit)
        flow, by_z, by_y, _ = _mirror_sums(a, b, c, d)
        relief = add_scaled(relief, (flow, z * by_z, y * by_y), stiffness)
        lost, by_z, by_y, by_both = _mirror_sums(
            stiffness if first_margin < 0.0 else 0.0,
            stiffness if second_margin < 0.0 else 0.0,
            stiffness if third_margin < 0.0 else 0.0,
            stiffness if fourth_margin < 0.0 else 0.0,
        )
        flowing = add_scaled(flowing, (1.0, z * z, y * y), lost)
        coupling = add(coupling, (y * z * by_both, y * by_y, z * by_z))
        least = min(least, first_margin, second_margin, third_margin, fourth_margin)
        each += stride
    return _finished(state, strand_at, relief, least, flowing, coupling)


@physics
def sweep_on_device(
    state: State, at: int, strand_at: int, total: Vector, commit: bool, shared: bool, share: int, space: bool
) -> Sweep:
    """As `sweep_fibres`, in fewer instructions where they cannot be vectors."""
    if space and entry(state.fibres, whole(state.strands, strand_at, strand.FIRST_FIBRE) + fibre.MIRRORED) != 0.0:
        return sweep_mirrored(state, at, strand_at, total, commit, share, section.SHARES if shared else 1)
    return sweep_fibres(state, at, strand_at, total, commit, shared, share, space)
