"""The sections of a beam-column as unknowns of its condensation. Variables are as in `bars`."""

from mdem.fe.elements.bars import AXIAL, DEFLECTION, LENGTH, LOAD, PLASTIC, SPRINGS, Bars, Work
from mdem.fe.elements.fibre_sections import COMPLIANCE, deflection_by_curvature, section_flow, stays_elastic
from mdem_kernels.jit import compiled, inlined
from mdem_kernels.physics.tables import Vector, triple
from mdem_kernels.physics.vectors import subtract, times


@inlined
def first_section(bars: Bars, element: int) -> int:
    """The first variable that belongs to a section."""
    return SPRINGS + bars.first_spring[element + 1] - bars.first_spring[element]  # type: ignore[no-any-return]


@inlined
def flow_since_commit(bars: Bars, element: int, at: int, work: Work) -> Vector:
    """The plastic deformation, since the last commit, of the section whose variables start at `at`."""
    kept, point = bars.kept, work.sections[at]
    was = kept[element, point, PLASTIC], kept[element, point, PLASTIC + 1], kept[element, point, PLASTIC + 2]
    return subtract(triple(work.values, at), was)


@inlined
def _section_state(bars: Bars, element: int, point: int, order: int, size: int, work: Work) -> tuple[float, float]:
    """Find a section's forces and total deformation. Returns its deflections, as levers of the axial force."""
    length, place, own, kept = bars.constants[element, LENGTH], bars.rules[element, 0, point], work.own, bars.kept
    axial, arch = 0.0 if order == 1 else own[AXIAL], 0.5 * length * place * (1.0 - place)
    lever_y = kept[element, point, DEFLECTION] + arch * (2.0 * (1.0 - 2.0 * place) * own[4] - own[2])
    lever_z = kept[element, point, DEFLECTION + 1] + arch * (2.0 * (1.0 - 2.0 * place) * own[5] - own[3])
    plastic = kept[element, point, PLASTIC], kept[element, point, PLASTIC + 1], kept[element, point, PLASTIC + 2]
    for at in range(first_section(bars, element), size, 3):
        lever = length * length * deflection_by_curvature(bars.rules, element, point, work.sections[at])
        flow = flow_since_commit(bars, element, at, work)
        lever_y, lever_z = lever_y + lever * flow[1], lever_z + lever * flow[2]
        plastic = triple(work.values, at) if work.sections[at] == point else plastic
    forces = (
        own[AXIAL] + length * (0.5 - place) * own[LOAD],
        work.gradient[2] + (place - 0.5) * work.gradient[4] + length * arch * own[LOAD + 2] + axial * lever_y,
        work.gradient[3] + (place - 0.5) * work.gradient[5] - length * arch * own[LOAD + 1] + axial * lever_z,
    )
    for row in range(3):
        bars.forces[element, point, row] = forces[row]
        elastic = bars.steel[element, COMPLIANCE + row] * forces[row]
        bars.totals[element, point, row] = elastic + plastic[row]
    return lever_y, lever_z


@inlined
def _section_rates(
    bars: Bars, element: int, point: int, order: int, size: int, work: Work, levers: tuple[float, float]
) -> None:
    """The derivatives of a section's forces by the variables, into the rows of `work.scratch` that the load has."""
    length, place, rates = bars.constants[element, LENGTH], bars.rules[element, 0, point], work.scratch[LOAD : LOAD + 3]
    axial, arch = 0.0 if order == 1 else work.own[AXIAL], 0.5 * length * place * (1.0 - place)
    for column in range(size):
        rates[0, column] = 1.0 if column == AXIAL else length * (0.5 - place) if column == LOAD else 0.0
    for plane in range(2):
        k, g = 2 + plane, 4 + plane
        for column in range(size):
            lever = arch * (2.0 * (1.0 - 2.0 * place) * work.mapping[g, column] - work.mapping[k, column])
            rates[1 + plane, column] = work.scratch[k, column] + (place - 0.5) * work.scratch[g, column] + axial * lever
        for at in range(first_section(bars, element), size, 3):
            lever = length * length * deflection_by_curvature(bars.rules, element, point, work.sections[at])
            rates[1 + plane, at + 1 + plane] += axial * lever
        rates[1 + plane, LOAD + 2 - plane] += (1.0 - 2.0 * plane) * length * arch
        rates[1 + plane, AXIAL] += 0.0 if order == 1 else levers[plane]


@inlined
def add_sections(bars: Bars, element: int, order: int, size: int, caution: float, work: Work) -> None:
    """A flowing section's plastic deformation must be that of its fibres."""
    steel, rates, rate = bars.steel[element], work.scratch[LOAD : LOAD + 3], work.flow[1:]
    for at in range(first_section(bars, element), size, 3):
        point = work.sections[at]
        _section_rates(bars, element, point, order, size, work, _section_state(bars, element, point, order, size, work))
        section_flow(bars, element, point, False, work)
        for row in range(3):
            work.residual[at + row] = work.values[at + row] - work.flow[0, row]
            by_n, by_y, by_z = times(triple(rate[row], 0), triple(steel, COMPLIANCE))
            for column in range(size):
                slope = by_n * rates[0, column] + by_y * rates[1, column] + by_z * rates[2, column]
                work.jacobian[at + row, column] = -(1.0 - caution) * slope
            for part in range(3):
                work.jacobian[at + row, at + part] += (1.0 if part == row else 0.0) - (1.0 - caution) * rate[row, part]


@inlined
def further_flow(bars: Bars, element: int, order: int, size: int, work: Work) -> bool:
    """Mark the sections that were taken to be elastic and are not. Returns whether there are any."""
    steel, further = bars.steel[element], False
    for point in range(bars.points[element]):
        if bars.flowing[element, point]:
            continue
        _section_state(bars, element, point, order, size, work)
        if stays_elastic(steel, bars.checked[element, point], bars.totals[element, point]):
            continue
        if section_flow(bars, element, point, False, work) < 0.0:
            further = bars.flowing[element, point] = True
    return further


@inlined
def _sum_plastic_parts(bars: Bars, element: int) -> None:
    length, kept, offset = bars.constants[element, LENGTH], bars.kept[element], bars.plastic_offset[element]
    offset[:] = 0.0
    for point in range(bars.points[element]):
        weight, lever = -length * bars.rules[element, 1, point], bars.rules[element, 0, point] - 0.5
        offset[0] += weight * kept[point, PLASTIC]
        for plane in range(2):
            offset[2 + plane] += weight * kept[point, PLASTIC + 1 + plane]
            offset[4 + plane] += weight * lever * kept[point, PLASTIC + 1 + plane]
            kept[point, DEFLECTION + plane] = 0.0
            for source in range(bars.points[element]):
                rate = length * length * deflection_by_curvature(bars.rules, element, point, source)
                kept[point, DEFLECTION + plane] += rate * kept[source, PLASTIC + 1 + plane]


@compiled
def commit_sections(bars: Bars, work: Work) -> None:
    """Make the fibres' trial state their history, and book the plastic work."""
    plastic = work.flow[0]
    for element in range(len(bars.points)):
        length, area, steel = bars.constants[element, LENGTH], bars.plastic_area[element], bars.steel[element]
        first = 1 + bars.first_spring[element + 1] - bars.first_spring[element]
        area[0] = area[1] = area[2] = 0.0
        flowed = False
        for point in range(bars.points[element]):
            place, weight = bars.rules[element, 0, point], bars.rules[element, 1, point] * length
            kept, checked, total = bars.kept[element, point], bars.checked[element, point], bars.totals[element, point]
            plastic[0], plastic[1], plastic[2] = triple(kept, PLASTIC)
            bars.flowing[element, point] = False
            if not stays_elastic(steel, checked, total):
                margin = section_flow(bars, element, point, True, work)
                checked[0], checked[1], checked[2], checked[3] = total[0], total[1], total[2], margin
                bars.flowing[element, point] = margin < 0.0
            for row in range(3):
                force = bars.forces[element, point, row]
                bars.plastic_work[0] += 0.5 * weight * (force + kept[row]) * (plastic[row] - kept[PLASTIC + row])
                flowed |= plastic[row] != kept[PLASTIC + row]
                kept[row], kept[PLASTIC + row] = force, plastic[row]
                bars.unknowns[element, first + 3 * point + row] = plastic[row]
            arch = 0.5 * weight * length * length * place * (1.0 - place)
            area[0] += weight * length * (0.5 - place) * plastic[0]
            area[1] -= arch * plastic[2]
            area[2] += arch * plastic[1]
        if flowed:
            _sum_plastic_parts(bars, element)
