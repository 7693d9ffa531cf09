"""One element without its rigid motion: joints, axial force and plastic flow are condensed out by Newton.

The six deformations are the stretch, the twist, the relative end rotations about y and z, and the mean ones.
Vectors over "variables" hold those six, then the three local components of the load, then the unknowns:
the axial force, each spring's movement, and three plastic deformations for each section that is flowing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mdem.fe.elements.fibre_sections import COMPLIANCE, deflection_by_curvature, section_flow, stays_elastic
from mdem.fe.elements.joints import try_spring
from mdem.fe.elements.stability import plane_coefficients
from mdem.shared.frame import Flags, Floats, Ints
from mdem_kernels.jit import compiled, inlined
from mdem_kernels.physics.tables import Vector, triple
from mdem_kernels.physics.vectors import subtract, times

LOAD, AXIAL, SPRINGS = 6, 9, 10
PLASTIC, DEFLECTION = 3, 6
LENGTH, EA, GJ, EI, SHEAR = 0, 1, 2, 3, 5


class Bars(NamedTuple):
    """The elements' constants and state."""

    constants: Floats  # (elements, 7): length, EA, GJ, EIy, EIz, and two shear flexibilities
    steel: Floats  # (elements, 9): see `fibre_sections`
    points: Ints  # how many sections each has
    rules: Floats  # (elements, 2, sections): their places and weights
    fibres: Floats
    first_spring: Ints  # (elements + 1,)
    slides: Flags  # (elements,): whether an end has a spring across the member
    directions: Floats  # (springs, 9): the change of own deformation, then of load area, for a unit movement
    springs: Floats
    curves: Floats
    secants: Floats
    unknowns: Floats  # (elements, most unknowns), with every section's plastic deformation
    flowing: Flags  # (elements, sections): in the last step or since; the others keep their plastic deformation
    checked: Floats  # (elements, sections, 4): see `stays_elastic`
    history: Floats  # (elements, sections, fibres): plastic strains
    totals: Floats  # (elements, sections, 3): section deformations
    forces: Floats  # (elements, sections, 3): section forces
    kept: Floats  # (elements, sections, 8): committed forces, plastic deformations, and the deflections due to those
    plastic_offset: Floats  # (elements, 6): what they add to the element's own deformation
    plastic_work: Floats  # one value
    plastic_area: Floats  # (elements, 3): the part of the areas under the deflected shape that is plastic
    prestress: Floats  # (elements, 6): stresses that count in the tangent only, for buckling
    energy: Floats  # (elements, 4): strain energy, and the areas under the deflected shape


class Work(NamedTuple):
    values: Floats
    residual: Floats  # by variable: stresses, then minus the load areas, then what must vanish
    jacobian: Floats
    mapping: Floats  # (10, variables): own deformations, load and axial force, by variable
    own: Floats
    gradient: Floats  # of the energy, by those ten
    hessian: Floats
    scratch: Floats  # (10, variables)
    flow: Floats  # (4, 3)
    inputs: Floats  # (12, 9): the first nine variables, by nodal freedom
    unit_forces: Floats  # (6, 12): nodal forces, by stress
    places: Ints  # of each variable among the element's unknowns
    sections: Ints  # the section that a variable is the first of


def new_work(size: int) -> Work:
    shapes: tuple[Any, ...] = (
        size,
        size,
        (size, size),
        (10, size),
        10,
        10,
        (10, 10),
        (10, size),
        (4, 3),
        (12, 9),
        (6, 12),
    )
    work = Work(*(np.zeros(shape) for shape in shapes), *np.zeros((2, size), np.int64))
    work.mapping[:, :10] = np.eye(10)
    return work


@inlined
def _energy_terms(bars: Bars, element: int, order: int, space: bool, work: Work) -> None:
    """The mixed energy's gradient and Hessian. Small-rotation theory leaves the bowing out of the stretch."""
    constants, own, gradient, hessian = bars.constants[element], work.own, work.gradient, work.hessian
    length, axial = constants[LENGTH], own[AXIAL]
    # The entries that are not set here are zero, unless an earlier stage had another order.
    for row in range(2, AXIAL):
        hessian[row, AXIAL] = hessian[AXIAL, row] = 0.0
    gradient[0], hessian[0, AXIAL], hessian[AXIAL, 0] = axial, 1.0, 1.0
    gradient[1], hessian[1, 1] = constants[GJ] / length * own[1], constants[GJ] / length
    gradient[AXIAL], hessian[AXIAL, AXIAL] = own[0] - axial * length / constants[EA], -length / constants[EA]
    energy = axial * (own[0] - 0.5 * axial * length / constants[EA]) + 0.5 * gradient[1] * own[1]
    felt, coupled, bowed = (0.0 if order == 1 else axial) + bars.prestress[element, 0], order != 1, order == 0
    for plane in range(0 if space else 1, 2):
        k, g, w, sign = 2 + plane, 4 + plane, LOAD + 2 - plane, 2.0 * plane - 1.0
        bend, sway, fixed, sag = plane_coefficients(felt, constants[EI + plane], constants[SHEAR + plane], length)
        load = sign * own[w]
        hessian[k, k], hessian[g, g], hessian[w, w] = bend[0], sway[0], -sag[0]
        hessian[k, w] = hessian[w, k] = sign * fixed[0]
        for level in range(3 if bowed else 2 if coupled else 1):
            by_k, by_g = bend[level] * own[k] + fixed[level] * load, sway[level] * own[g]
            by_w = sign * (fixed[level] * own[k] - sag[level] * load)
            whole = 0.5 * (by_k * own[k] + by_g * own[g] + by_w * own[w])
            if level == 0:
                gradient[k], gradient[g], gradient[w] = by_k, by_g, by_w
                energy += whole - by_w * own[w]
            elif level == 2:
                hessian[AXIAL, AXIAL] += whole
            else:
                hessian[k, AXIAL], hessian[g, AXIAL], hessian[w, AXIAL] = by_k, by_g, by_w
                if bowed:
                    hessian[AXIAL, k], hessian[AXIAL, g], hessian[AXIAL, w] = by_k, by_g, by_w
                    gradient[AXIAL] += whole
    bars.energy[element, 0] = energy


@inlined
def _first_section(bars: Bars, element: int) -> int:
    """The first variable that belongs to a section."""
    return SPRINGS + bars.first_spring[element + 1] - bars.first_spring[element]  # type: ignore[no-any-return]


@inlined
def _flow(bars: Bars, element: int, at: int, work: Work) -> Vector:
    """The plastic deformation, since the last commit, of the section whose variables start at `at`."""
    kept, point = bars.kept, work.sections[at]
    was = kept[element, point, PLASTIC], kept[element, point, PLASTIC + 1], kept[element, point, PLASTIC + 2]
    return subtract(triple(work.values, at), was)


@inlined
def _map_variables(bars: Bars, element: int, size: int, work: Work) -> None:
    mapping, length, first = work.mapping, bars.constants[element, LENGTH], bars.first_spring[element]
    count = bars.first_spring[element + 1] - first
    mapping[0, 4] = mapping[0, 5] = 0.0
    for column in range(SPRINGS, size):
        for row in range(6):
            mapping[row, column] = 0.0
    for each in range(count):
        for row in range(6):
            mapping[row, SPRINGS + each] = bars.directions[first + each, row]
    for row in range(10):
        work.own[row] = work.values[row]
    for row in range(6):
        for column in range(SPRINGS, SPRINGS + count):
            work.own[row] += mapping[row, column] * work.values[column]
        work.own[row] += bars.plastic_offset[element, row]
    for at in range(SPRINGS + count, size, 3):
        point, flow = work.sections[at], _flow(bars, element, at, work)
        weight, lever = -length * bars.rules[element, 1, point], bars.rules[element, 0, point] - 0.5
        mapping[0, at] = mapping[2, at + 1] = mapping[3, at + 2] = weight
        mapping[4, at + 1] = mapping[5, at + 2] = weight * lever
        work.own[0] += weight * flow[0]
        for plane in range(2):
            work.own[2 + plane] += weight * flow[1 + plane]
            work.own[4 + plane] += weight * lever * flow[1 + plane]


@inlined
def _slip(bars: Bars, element: int, sway: int, variable: int) -> float:
    """The part of a mean rotation that a unit of a variable causes by sliding an end sideways."""
    item = bars.first_spring[element] + variable - SPRINGS
    if variable < SPRINGS or item >= bars.first_spring[element + 1] or bars.directions[item, sway - 2] != 0.0:
        return 0.0
    return bars.directions[item, sway]  # type: ignore[no-any-return]


@inlined
def _add_slip(bars: Bars, element: int, size: int, work: Work, tangent: bool) -> None:
    """An end that has slid sideways lengthens the chord, and not the member."""
    length = bars.constants[element, LENGTH]
    for sway in range(4, 6):
        slip, slides = 0.0, False
        for column in range(SPRINGS, size):
            slip += _slip(bars, element, sway, column) * work.values[column]
            slides = slides or _slip(bars, element, sway, column) != 0.0
        if not slides:
            continue
        if not tangent:
            work.own[0] += length * slip * (work.values[sway] + 0.5 * slip)
            work.mapping[0, sway] += length * slip
        for column in range(SPRINGS, size):
            lever = length * _slip(bars, element, sway, column)
            if not tangent:
                work.mapping[0, column] += lever * (work.values[sway] + slip)
                continue
            work.jacobian[sway, column] += work.own[AXIAL] * lever
            work.jacobian[column, sway] += work.own[AXIAL] * lever
            for other in range(SPRINGS, size):
                work.jacobian[column, other] += work.own[AXIAL] * lever * _slip(bars, element, sway, other)


@inlined
def _section_state(bars: Bars, element: int, point: int, order: int, size: int, work: Work) -> tuple[float, float]:
    """Find a section's forces and total deformation. Returns its deflections, as levers of the axial force."""
    length, place, own, kept = bars.constants[element, LENGTH], bars.rules[element, 0, point], work.own, bars.kept
    axial, arch = 0.0 if order == 1 else own[AXIAL], 0.5 * length * place * (1.0 - place)
    lever_y = kept[element, point, DEFLECTION] + arch * (2.0 * (1.0 - 2.0 * place) * own[4] - own[2])
    lever_z = kept[element, point, DEFLECTION + 1] + arch * (2.0 * (1.0 - 2.0 * place) * own[5] - own[3])
    plastic = kept[element, point, PLASTIC], kept[element, point, PLASTIC + 1], kept[element, point, PLASTIC + 2]
    for at in range(_first_section(bars, element), size, 3):
        lever = length * length * deflection_by_curvature(bars.rules, element, point, work.sections[at])
        flow = _flow(bars, element, at, work)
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
        for at in range(_first_section(bars, element), size, 3):
            lever = length * length * deflection_by_curvature(bars.rules, element, point, work.sections[at])
            rates[1 + plane, at + 1 + plane] += axial * lever
        rates[1 + plane, LOAD + 2 - plane] += (1.0 - 2.0 * plane) * length * arch
        rates[1 + plane, AXIAL] += 0.0 if order == 1 else levers[plane]


@inlined
def _add_sections(bars: Bars, element: int, order: int, size: int, caution: float, work: Work) -> None:
    """A flowing section's plastic deformation must be that of its fibres."""
    steel, rates, rate = bars.steel[element], work.scratch[LOAD : LOAD + 3], work.flow[1:]
    for at in range(_first_section(bars, element), size, 3):
        point = work.sections[at]
        _section_rates(bars, element, point, order, size, work, _section_state(bars, element, point, order, size, work))
        section_flow(
            steel, bars.fibres, bars.history[element, point], bars.totals[element, point], False, work.flow[0], rate
        )
        for row in range(3):
            work.residual[at + row] = work.values[at + row] - work.flow[0, row]
            by_n, by_y, by_z = times(triple(rate[row], 0), triple(steel, COMPLIANCE))
            for column in range(size):
                slope = by_n * rates[0, column] + by_y * rates[1, column] + by_z * rates[2, column]
                work.jacobian[at + row, column] = -(1.0 - caution) * slope
            for part in range(3):
                work.jacobian[at + row, at + part] += (1.0 if part == row else 0.0) - (1.0 - caution) * rate[row, part]


@inlined
def _further_flow(bars: Bars, element: int, order: int, size: int, work: Work) -> bool:
    """Mark the sections that were taken to be elastic and are not. Returns whether there are any."""
    steel, further = bars.steel[element], False
    for point in range(bars.points[element]):
        if bars.flowing[element, point]:
            continue
        _section_state(bars, element, point, order, size, work)
        total, history = bars.totals[element, point], bars.history[element, point]
        if stays_elastic(steel, bars.checked[element, point], total):
            continue
        if section_flow(steel, bars.fibres, history, total, False, work.flow[0], work.flow[1:]) < 0.0:
            further = bars.flowing[element, point] = True
    return further


@inlined
def _chain(size: int, rows: int, work: Work) -> None:
    """The chain rule through the mapping. Its first ten columns are the identity, but for slip in its first row."""
    mapping, hessian, scratch, jacobian = work.mapping, work.hessian, work.scratch, work.jacobian
    for row in range(10):
        for column in range(10):
            scratch[row, column] = hessian[row, column]
        for column in range(SPRINGS, size):
            scratch[row, column] = 0.0
        for inner in range(6):
            if size > SPRINGS and hessian[row, inner] != 0.0:
                for column in range(SPRINGS, size):
                    scratch[row, column] += hessian[row, inner] * mapping[inner, column]
    for sway in range(4, 6):
        scratch[AXIAL, sway] += mapping[0, sway]
    for row in range(rows):
        work.residual[row] = work.gradient[row] if row < SPRINGS else 0.0
        for column in range(size):
            jacobian[row, column] = scratch[row, column] if row < SPRINGS else 0.0
        for inner in range(6 if row >= SPRINGS else 1 if 4 <= row < 6 else 0):
            if mapping[inner, row] != 0.0:
                work.residual[row] += mapping[inner, row] * work.gradient[inner]
                for column in range(size):
                    jacobian[row, column] += mapping[inner, row] * scratch[inner, column]


@inlined
def _evaluate(bars: Bars, element: int, order: int, space: bool, size: int, caution: float, work: Work) -> None:
    """The residual and Jacobian at `work.values`."""
    first, count = bars.first_spring[element], bars.first_spring[element + 1] - bars.first_spring[element]
    jacobian, residual = work.jacobian, work.residual
    _map_variables(bars, element, size, work)
    if order == 0 and bars.slides[element]:
        _add_slip(bars, element, size, work, False)
    _energy_terms(bars, element, order, space, work)
    _chain(size, SPRINGS + count, work)
    if order == 0 and bars.slides[element]:
        _add_slip(bars, element, size, work, True)
    for each in range(count):
        at, item = SPRINGS + each, first + each
        moment, slope = try_spring(bars.springs, bars.curves, item, work.values[at], bars.secants[item])
        residual[at] += moment
        jacobian[at, at] += slope
        for axis in range(3):
            area = bars.directions[item, 6 + axis]
            residual[at] -= area * work.values[LOAD + axis]
            residual[LOAD + axis] -= area * work.values[at]
            jacobian[at, LOAD + axis] -= area
    _add_sections(bars, element, order, size, caution, work)


@inlined
def _eliminate(jacobian: Floats, residual: Floats, size: int) -> None:
    """Gauss-Jordan on the unknowns' rows. They then hold minus the correction, and minus its derivative."""
    for pivot in range(AXIAL, size):
        best, best_size = pivot, 0.0
        for row in range(pivot, size):
            largest = 0.0
            for column in range(pivot, size):
                largest = max(largest, abs(jacobian[row, column]))
            if abs(jacobian[row, pivot]) > (1.0 if row == pivot else 1e3) * best_size * largest:
                best, best_size = row, abs(jacobian[row, pivot]) / largest
        inverse = 1.0 / jacobian[best, pivot]
        for column in range(size):
            jacobian[best, column], jacobian[pivot, column] = (
                jacobian[pivot, column],
                jacobian[best, column] * inverse,
            )
        residual[best], residual[pivot] = residual[pivot], residual[best] * inverse
        for row in range(size):
            factor = jacobian[row, pivot]
            if row != pivot and factor != 0.0:
                residual[row] -= factor * residual[pivot]
                for column in range(size):
                    jacobian[row, column] -= factor * jacobian[pivot, column]


@inlined
def _misfit(bars: Bars, element: int, size: int, work: Work) -> tuple[float, float]:
    """The residual and the deformation, both as angles or strains."""
    constants, first = bars.constants[element], bars.first_spring[element]
    length, plastic = constants[LENGTH], SPRINGS + bars.first_spring[element + 1] - first
    square, scale = (work.residual[AXIAL] / length) ** 2, abs(work.values[0]) / length
    for row in range(1, 6):
        scale = max(scale, abs(work.values[row]), abs(work.own[row]))
    for row in range(SPRINGS, size):
        if row < plastic:
            slides = bars.directions[first + row - SPRINGS, 6] + bars.directions[first + row - SPRINGS, 7]
            slides += bars.directions[first + row - SPRINGS, 8]
            unit = constants[EA] if slides else constants[EI + 1] / length
            part = work.residual[row] / max(unit, abs(work.jacobian[row, row]) * (length if slides else 1.0))
        else:
            part = work.residual[row] * (length if (row - plastic) % 3 else 1.0)
            scale = max(scale, abs(work.values[row]) * (length if (row - plastic) % 3 else 1.0))
        square += part * part
    return math.sqrt(square), scale


@inlined
def _harmless_stretch(bars: Bars, element: int) -> float:
    """A strain so small that the stability functions are linear over its axial force, to ten digits."""
    constants = bars.constants[element]
    euler = 4.0 * min(constants[EI], constants[EI + 1]) / (constants[EA] * constants[LENGTH] ** 2)
    return min(5e-5 * euler, 2e-7)


@inlined
def _gather_unknowns(bars: Bars, element: int, work: Work) -> int:
    """Make variables of the axial force, the springs and the flowing sections. Returns how many there are in all."""
    size = elastic = _first_section(bars, element)
    for column in range(AXIAL, elastic):
        work.places[column] = column - AXIAL
    for point in range(bars.points[element]):
        if bars.flowing[element, point]:
            work.sections[size] = point
            for row in range(3):
                work.places[size + row] = elastic - AXIAL + 3 * point + row
            size += 3
    for column in range(AXIAL, size):
        work.values[column] = bars.unknowns[element, work.places[column]]
    return size


@inlined
def condense(bars: Bars, element: int, order: int, space: bool, work: Work) -> bool:
    """Solve for the unknowns, given the first nine of `work.values`.

    On success the first six rows of the residual are the stresses, and those of the Jacobian their derivatives.
    """
    values, unknowns, places = work.values, bars.unknowns[element], work.places
    elastic = _first_section(bars, element)
    # After a step that does harm, the fibres are taken as stiffer. In the limit that is a safe fixed-point step.
    size, best, caution, step = _gather_unknowns(bars, element, work), math.inf, 1e-9, 1.0
    for _ in range(200):
        _evaluate(bars, element, order, space, size, caution, work)
        misfit, scale = _misfit(bars, element, size, work)
        # The last correction is applied to the stresses too, so what is left is of the order of its square.
        done = misfit <= (1e-10 if size > elastic else 1e-6) * scale + 1e-17
        done |= size == SPRINGS and misfit <= _harmless_stretch(bars, element)
        if done and _further_flow(bars, element, order, size, work):
            for column in range(AXIAL, size):
                unknowns[places[column]] = values[column]
            size, best, step = _gather_unknowns(bars, element, work), math.inf, 1.0
            continue
        if done and caution > 1e-9:
            caution = 1e-9
            continue
        if not (done or misfit < best or (step < 0.02 and misfit < math.inf)):
            step *= 0.5
            if step < 1e-9:
                return False
            for column in range(AXIAL, size):
                values[column] = 0.5 * (values[column] + unknowns[places[column]])
            continue
        if step < 0.02 and caution < 1e-3:
            caution, best, step = 0.03, math.inf, 1.0
            continue
        _eliminate(work.jacobian, work.residual, size)
        for column in range(AXIAL, size):
            unknowns[places[column]] = values[column]
            values[column] -= work.residual[column]
        if done:
            for each in range(elastic - SPRINGS):
                item = bars.first_spring[element] + each
                try_spring(bars.springs, bars.curves, item, values[SPRINGS + each], bars.secants[item])
            for column in range(AXIAL, size):
                unknowns[places[column]] = values[column]
            return True
        best, step, caution = misfit, 1.0, max(0.3 * caution, 1e-9)
    return False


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
                margin = section_flow(
                    steel, bars.fibres, bars.history[element, point], total, True, plastic, work.flow[1:]
                )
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
