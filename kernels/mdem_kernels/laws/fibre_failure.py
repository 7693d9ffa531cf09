"""Fibres that fail one by one, by tearing or by low-cycle fatigue, and those that local buckling weakens.

Fatigue follows Coffin and Manson, with rainflow counting and Miner's sum (Uriz and Mahin 2008).
"""

import math

from mdem_kernels.jit import physics
from mdem_kernels.laws.interface import Point, recall, remember
from mdem_kernels.laws.local_buckling import compression_cap, lower_cap
from mdem_kernels.laws.steel import Steel, fibre_point, law_value
from mdem_kernels.layout import Table, contact, fibre, gauge, steel
from mdem_kernels.physics.tables import Vector, bump, entry, get, put
from mdem_kernels.physics.vectors import add, clamp

# Fibres that can tire are looked at whenever their strain has moved by this part of the yield strain.
FATIGUE_MARGIN = 0.05
FAILED_MARGIN = -1.0


@physics
def half_cycle(section: Steel, swing: float) -> float:
    return 0.5 * math.pow(
        abs(swing) / law_value(section, steel.FATIGUE_STRAIN), law_value(section, steel.FATIGUE_POWER)
    )


@physics
def drop_oldest(point: Point, ranges: int, count: int) -> int:
    for at in range(ranges, ranges + count - 1):
        remember(point, at, recall(point, at + 1))
    return count - 1


@physics
def count_rainflow(section: Steel, each: int, strain: float) -> float:
    """Miner's sum, once a fibre has gone on to this strain. A swing that no loop has closed is half a cycle."""
    point = fibre_point(section, each)
    first = steel.TERM_VALUES + int(law_value(section, steel.TERMS))
    moved, ranges = strain - recall(point, first + steel.LAST_STRAIN), first + steel.RANGES
    swing, counted = recall(point, first + steel.SWING), recall(point, first + steel.COUNTED)
    count = int(recall(point, first + steel.OPEN))
    if moved * swing < 0.0:
        if count == steel.MOST_OPEN:
            count = drop_oldest(point, ranges, count)
        remember(point, ranges + count, abs(swing))
        counted, count, swing = counted + half_cycle(section, swing), count + 1, 0.0
    swing += moved
    while count > 0 and abs(swing) >= recall(point, ranges + count - 1):
        if count > 1:
            # The inner swing becomes a whole cycle, and the one that it interrupted goes on.
            inner, outer = recall(point, ranges + count - 1), recall(point, ranges + count - 2)
            counted += half_cycle(section, inner) - half_cycle(section, outer)
            swing += math.copysign(outer - inner, swing)
        count = max(count - 2, 0)
    remember(point, first + steel.LAST_STRAIN, strain)
    remember(point, first + steel.SWING, swing)
    remember(point, first + steel.COUNTED, counted)
    remember(point, first + steel.OPEN, float(count))
    return counted + half_cycle(section, swing)


@physics
def fibre_strain(section: Steel, each: int, deformation: Vector) -> float:
    y, z = entry(section.fibres, section.first + each + fibre.Y), entry(section.fibres, section.first + each + fibre.Z)
    return deformation[0] + z * deformation[1] - y * deformation[2]


@physics
def gauged_strain(section: Steel, each: int, total: Vector, shift: Vector) -> float:
    """The mean over the gauge length, but no more than the fibre's own. So a crack forms where the strain peaks."""
    own, mean = fibre_strain(section, each, total), fibre_strain(section, each, add(total, shift))
    return max(min(own, mean), 0.0) + min(max(own, mean), 0.0)


@physics
def wear_fibres(section: Steel, total: Vector, shift: Vector, gauges: Table, at: int, time: float) -> tuple[int, float]:
    """Fail the fibres that have reached a limit. Returns the cause if none is left, and a margin of strain.

    That is how far the section may go before it must be looked at again, and is negative once a fibre has failed.
    """
    limit, tires = law_value(section, steel.TEARING_STRAIN), law_value(section, steel.FATIGUE_STRAIN) > 0.0
    margin, whole, last = FATIGUE_MARGIN * section.yield_strain if tires else math.inf, 0, contact.UNBROKEN
    if not tires and 0.0 < get(gauges, at, gauge.FAILED) < section.size:
        # Nearly always no further fibre fails, and this loop vectorises.
        beyond = 0
        for each in range(section.size):
            is_whole = recall(fibre_point(section, each), steel.CONDITION) == steel.WHOLE
            beyond += is_whole & (gauged_strain(section, each, total, shift) >= limit)
        if beyond == 0:
            return contact.UNBROKEN, FAILED_MARGIN
    for each in range(section.size):
        point = fibre_point(section, each)
        if recall(point, steel.CONDITION) != steel.WHOLE:
            continue
        strain = gauged_strain(section, each, total, shift)
        tired = tires and count_rainflow(section, each, strain) >= 1.0
        if not tired and strain < limit:
            margin, whole = min(margin, limit - strain), whole + 1
            continue
        remember(point, steel.CONDITION, float(steel.FATIGUED if tired else steel.TORN))
        if get(gauges, at, gauge.FAILED) == 0.0:
            put(gauges, at, gauge.FAILED_AT, time)
            put(gauges, at, gauge.CAUSE, float(contact.FIBRE_FATIGUE if tired else contact.FIBRE_TEAR))
        put(gauges, at, gauge.FAILED, get(gauges, at, gauge.FAILED) + 1.0)
        last = contact.BY_FATIGUE if tired else contact.BY_TENSION
    return contact.UNBROKEN if whole else last, margin if whole == section.size else FAILED_MARGIN


@physics
def buckle_fibres(section: Steel, total: Vector, mean: Vector, gauges: Table, at: int) -> tuple[bool, float]:
    """Lower the caps, for a mean plastic deformation. Returns whether any fell, and the most stress that it cut off."""
    any_fell, most, extreme = False, 0.0, 1e-300
    for each in range(section.size):
        extreme = max(extreme, -fibre_strain(section, each, mean))
    pressed_web = clamp(-2.0 * mean[0] / extreme, 0.0, 1.0)
    for each in range(section.size):
        point = fibre_point(section, each)
        has_fallen = lower_cap(point, fibre_strain(section, each, mean), pressed_web)
        if has_fallen and recall(point, steel.CONDITION) != steel.FATIGUED:
            residual = entry(section.fibres, section.first + each + fibre.RESIDUAL_STRAIN)
            strain = fibre_strain(section, each, total) + residual
            excess = recall(point, steel.PLASTIC) - strain - compression_cap(point, strain)[0]
            any_fell, most = True, max(most, excess)
    bump(gauges, at, gauge.WEAKENED, most / section.yield_strain)
    return any_fell, most
