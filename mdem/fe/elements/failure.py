"""What a commit adds in a rich model: the joints' memories, and the fibres that tear or tire."""

from mdem.fe.elements.bars import PLASTIC, Bars
from mdem.fe.elements.fibre_sections import steel_of
from mdem.mechanics.frame import Flags
from mdem_kernels.jit import compiled, if_rich, routine
from mdem_kernels.layout import contact, gauge, spring
from mdem_kernels.physics.fibre_failure import wear_fibres
from mdem_kernels.physics.rich_joints import COMMIT, resist
from mdem_kernels.physics.tables import Vector, get, is_set, locate_item, triple, whole
from mdem_kernels.physics.vectors import ZERO, add, dot, scale, times


@routine
def _gauge_shift(bars: Bars, element: int, point: int, at: int) -> Vector:
    own, sections = triple(bars.kept[element, point], PLASTIC), bars.kept.shape[1]
    if dot(own, own) == 0.0:
        return ZERO
    first, shift = whole(bars.gauges, at, gauge.FIRST_SHARE), scale(own, -1.0)
    for share in range(first, first + whole(bars.gauges, at, gauge.SHARES) * gauge.SHARE_SIZE, gauge.SHARE_SIZE):
        other = int(bars.shares[share])
        shift = add(
            shift,
            times(triple(bars.kept[other // sections, other % sections], PLASTIC), triple(bars.shares, share + 1)),
        )
    return shift


@compiled
def commit_failures(bars: Bars, present: Flags, time: float) -> int:
    """After `commit_sections`. Returns an element that is now in two pieces, or -1."""
    springs, parted = bars.springs, -1
    for element in range(len(present)):
        for item in range(bars.first_spring[element], bars.first_spring[element + 1] if present[element] else 0):
            at = locate_item(item, spring.FIELDS)
            if is_set(springs, at, spring.MEMORY):
                holds = resist(springs, at, bars.curves, get(springs, at, spring.ROTATION), COMMIT, time).holds
                parted = parted if holds else element
        for point in range(bars.points[element] if present[element] and len(bars.gauges) > 1 else 0):
            at = locate_item(element * bars.kept.shape[1] + point, gauge.FIELDS)
            if not is_set(bars.gauges, at, gauge.SHARES):
                break
            section = steel_of(bars.steel[element], bars.fibres, bars.history[element, point])
            total, shift = triple(bars.totals[element, point], 0), _gauge_shift(bars, element, point, at)
            cause, margin = wear_fibres(section, total, shift, bars.gauges, at, time)
            if margin < 0.0:
                bars.checked[element, point, 3], bars.flowing[element, point] = margin, True
            parted = parted if cause == contact.UNBROKEN else element
    return parted


def _fail_parts(bars: Bars, present: Flags, time: float) -> int:
    return commit_failures(bars, present, time)


@if_rich(_fail_parts, strict=True)
def fail_parts(bars: Bars, present: Flags, time: float) -> int:
    return -1
