"""What a commit adds for laws with a history of their own: that of the joints, and the fibres that fail or buckle."""

from mdem.fe.elements.bars import PLASTIC, Bars
from mdem.fe.elements.fibre_sections import steel_of
from mdem.fe.elements.trusses import commit_truss
from mdem_kernels.arrays import Flags
from mdem_kernels.jit import compiled, routine
from mdem_kernels.laws.fibre_failure import FAILED_MARGIN, buckle_fibres, wear_fibres
from mdem_kernels.laws.springs import COMMIT, Request, resist
from mdem_kernels.layout import contact, gauge, spring
from mdem_kernels.physics.tables import Vector, get, is_set, locate_item, triple, whole
from mdem_kernels.physics.vectors import ZERO, add, dot, subtract, times


@routine
def _mean_flow(bars: Bars, first: int, count: int) -> Vector:
    mean, sections = ZERO, bars.kept.shape[1]
    for share in range(first, first + count * gauge.SHARE_SIZE, gauge.SHARE_SIZE):
        other = int(bars.shares[share])
        flow = triple(bars.kept[other // sections, other % sections], PLASTIC)
        mean = add(mean, times(flow, triple(bars.shares, share + 1)))
    return mean


@routine
def _gauge_shift(bars: Bars, element: int, point: int, at: int) -> Vector:
    own = triple(bars.kept[element, point], PLASTIC)
    if dot(own, own) == 0.0:
        return ZERO
    first, count = whole(bars.gauges, at, gauge.FIRST_SHARE), whole(bars.gauges, at, gauge.SHARES)
    return subtract(_mean_flow(bars, first, count), own)


@routine
def _buckle_section(bars: Bars, element: int, point: int, at: int) -> None:
    first, count = whole(bars.gauges, at, gauge.FIRST_BUCKLE_SHARE), whole(bars.gauges, at, gauge.BUCKLE_SHARES)
    mean = _mean_flow(bars, first, count)
    if dot(mean, mean) == 0.0:
        return
    section = steel_of(bars.steel[element], bars.fibres, bars.history[element, point], 0.0)
    any_fell, cut_off = buckle_fibres(section, triple(bars.totals[element, point], 0), mean, bars.gauges, at)
    if any_fell:
        bars.checked[element, point, 3] = FAILED_MARGIN
    if cut_off > 0.0:
        bars.flowing[element, point] = True


@compiled
def commit_failures(bars: Bars, present: Flags, time: float) -> int:
    """After `commit_sections`. Returns an element that is now in two pieces, or -1."""
    springs, parted = bars.springs, -1
    for element in range(len(present)):
        if present[element] and bars.axial_laws[element] and not commit_truss(bars, element, time):
            parted = element
        for item in range(bars.first_spring[element], bars.first_spring[element + 1] if present[element] else 0):
            at = locate_item(item, spring.FIELDS)
            if is_set(springs, at, spring.MEMORY):
                request = Request(COMMIT, time, bars.law_step[0])
                holds = resist(bars.laws, springs, at, bars.curves, get(springs, at, spring.ROTATION), request).holds
                parted = parted if holds else element
        for point in range(bars.points[element] if present[element] and len(bars.gauges) > 1 else 0):
            at = locate_item(element * bars.kept.shape[1] + point, gauge.FIELDS)
            if is_set(bars.gauges, at, gauge.BUCKLE_SHARES):
                _buckle_section(bars, element, point, at)
            if not is_set(bars.gauges, at, gauge.SHARES):
                continue
            section = steel_of(bars.steel[element], bars.fibres, bars.history[element, point], 0.0)
            total, shift = triple(bars.totals[element, point], 0), _gauge_shift(bars, element, point, at)
            cause, margin = wear_fibres(section, total, shift, bars.gauges, at, time)
            if margin < 0.0:
                bars.checked[element, point, 3], bars.flowing[element, point] = margin, True
            parted = parted if cause == contact.UNBROKEN else element
    return parted
