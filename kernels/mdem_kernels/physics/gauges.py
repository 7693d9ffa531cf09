"""Strains over a gauge length, which may take in several contacts, and the fibres that fail or buckle by them."""

import math

from mdem_kernels.jit import compiled, physics
from mdem_kernels.laws.fibre_failure import FAILED_MARGIN, buckle_fibres, wear_fibres
from mdem_kernels.laws.steel import law_value
from mdem_kernels.layout import State, contact, control, damage, gauge, section, steel, strand
from mdem_kernels.physics.fibre_sweeps import steel_of
from mdem_kernels.physics.fracture import Break
from mdem_kernels.physics.places import Place, damage_of
from mdem_kernels.physics.sections import fibre_strain_bound, sections_of, total_deformation
from mdem_kernels.physics.tables import (
    Six,
    Vector,
    get,
    get3,
    get_six,
    is_on,
    is_set,
    locate_item,
    put,
    put3,
    triple,
    whole,
)
from mdem_kernels.physics.vectors import ZERO, add, add_scaled_six, dot, subtract, subtract_six, times

# A section beside plastic flow keeps so small a part of the yield strain as its margin that it counts as flowing.
WATCHED_MARGIN = 0.04


@physics
def has_gauges(state: State) -> bool:
    return len(state.laws) > 0 and len(state.gauges) > 1


@physics
def mean_flow(state: State, first: int, count: int) -> Vector:
    mean = ZERO
    for share in range(first, first + count * gauge.SHARE_SIZE, gauge.SHARE_SIZE):
        other = get3(state.sections, locate_item(int(state.shares[share]), section.FIELDS), section.TRIAL)
        mean = add(mean, times(other, triple(state.shares, share + 1)))
    return mean


@physics
def read_gauges(state: State, place: Place) -> None:
    """Of a contact that `is_flowing`. Before the forces are found, since that changes the neighbours' sections."""
    if not (is_on(state.controls, control.COMMIT) and is_on(state.controls, control.FORCES)):
        return
    for item in sections_of(state, place):
        at = locate_item(item, gauge.FIELDS)
        own = get3(state.sections, locate_item(item, section.FIELDS), section.TRIAL)
        # Where nothing has flowed, the section's own strain is the lesser.
        count = whole(state.gauges, at, gauge.SHARES) if dot(own, own) > 0.0 else 0
        shift = subtract(mean_flow(state, whole(state.gauges, at, gauge.FIRST_SHARE), count), own)
        put3(state.gauges, at, gauge.SHIFT, shift if count else ZERO)
        if is_set(state.gauges, at, gauge.BUCKLE_SHARES):
            first, count = (
                whole(state.gauges, at, gauge.FIRST_BUCKLE_SHARE),
                whole(state.gauges, at, gauge.BUCKLE_SHARES),
            )
            put3(state.gauges, at, gauge.BUCKLE_MEAN, mean_flow(state, first, count))


@physics
def has_opened(state: State, at: int, gauge_at: int, strand_at: int, total: Vector) -> bool:
    """Whether a crack through most of a section gapes by half its size. Bending alone never tears the last fibres."""
    strands = state.strands
    opening = get(state.sections, at, section.WEIGHT) * fibre_strain_bound(total, strands, strand_at)
    is_mostly_torn = 2.0 * get(state.gauges, gauge_at, gauge.FAILED) > get(strands, strand_at, strand.FIBRES)
    return is_mostly_torn and opening > max(
        get(strands, strand_at, strand.REACH_Y), get(strands, strand_at, strand.REACH_Z)
    )


@physics
def buckle_section(state: State, at: int, gauge_at: int, strand_at: int, total: Vector) -> float:
    """Returns the strain that remains before it must be looked at again."""
    fibres, mean = steel_of(state, at, strand_at), get3(state.gauges, gauge_at, gauge.BUCKLE_MEAN)
    if dot(mean, mean) == 0.0:
        return math.inf
    any_fell, cut_off = buckle_fibres(fibres, total, mean, state.gauges, gauge_at)
    if any_fell:
        put(state.sections, at, section.MARGIN, FAILED_MARGIN)
    return 0.0 if cut_off > 0.0 else WATCHED_MARGIN * fibres.yield_strain


@compiled
def wear_sections(state: State, place: Place, resultants: Six, loads: Six, time: float) -> tuple[Break, float]:
    """Any section that has parted, and the strain that remains before the fibres must be looked at again."""
    found, least = Break(contact.UNBROKEN, 0.0), math.inf
    for item in sections_of(state, place):
        at, gauge_at = locate_item(item, section.FIELDS), locate_item(item, gauge.FIELDS)
        fibres = steel_of(state, at, place.strand)
        can_fail = is_set(state.gauges, gauge_at, gauge.SHARES)
        if not (can_fail or is_set(state.gauges, gauge_at, gauge.BUCKLE_SHARES)):
            break
        if is_set(state.sections, at, section.PARTED):
            continue
        total, shift = (
            total_deformation(state, at, place.strand, resultants, loads),
            get3(state.gauges, gauge_at, gauge.SHIFT),
        )
        if law_value(fibres, steel.FIRST_CAP) > 0.0:
            least = min(least, buckle_section(state, at, gauge_at, place.strand, total))
        if not can_fail:
            continue
        # No mean over a gauge counts for more than the section's own strain.
        room = law_value(fibres, steel.TEARING_STRAIN) - fibre_strain_bound(total, state.strands, place.strand)
        if (
            room > 0.0
            and law_value(fibres, steel.FATIGUE_STRAIN) == 0.0
            and not is_set(state.gauges, gauge_at, gauge.FAILED)
        ):
            least = min(least, room)
            continue
        cause, margin = wear_fibres(fibres, total, shift, state.gauges, gauge_at, time)
        if margin < 0.0:
            put(state.sections, at, section.MARGIN, margin)
        if cause == contact.UNBROKEN and has_opened(state, at, gauge_at, place.strand, total):
            cause = contact.BY_TENSION
        if cause != contact.UNBROKEN:
            found = Break(cause, 0.5 + get(state.sections, at, section.POSITION))
        least = min(least, margin)
    return found, least


@physics
def working_resultants(state: State, place: Place, resultants: Six, space: bool) -> Six:
    """That which works on a step's plastic flow. Once a fibre has failed it can jump, and its mean is taken."""
    if not has_gauges(state) or get(state.damage, damage_of(place), damage.MARGIN) > FAILED_MARGIN:
        return resultants
    before = get_six(state.damage, damage_of(place), damage.CHECKED_RESULTANTS, space)
    return add_scaled_six(resultants, subtract_six(before, resultants), 0.5)
