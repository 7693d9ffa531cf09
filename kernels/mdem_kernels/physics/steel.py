"""The stress in a fibre of steel under any history. Every solver and back end uses these functions."""

import math
from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.layout import Table, fibre, steel
from mdem_kernels.physics.tables import entry, put

# Convergence is quadratic, so a step this small leaves an error of about 1e-14.
LAST_STEP = 2e-8


class Steel(NamedTuple):
    """The fibres of one section."""

    fibres: Table
    first: int  # where its profile's block starts
    history: Table
    start: int  # where its own starts
    size: int  # how many fibres
    yield_strain: float
    hardening: float  # of bilinear steel: the plastic modulus over E


@physics
def plastic_flow(strain: float, plastic: float, yield_strain: float, hardening: float) -> tuple[float, float]:
    """The new plastic strain, and how much strain is left before yield (negative while flowing).

    The stress is E (strain - plastic).
    """
    relative = strain - (1.0 + hardening) * plastic
    margin = yield_strain - abs(relative)
    # A loop over fibres then divides only once.
    return plastic + math.copysign(min(margin, 0.0), relative) * (1.0 / (1.0 + hardening)), margin


@physics
def law_value(section: Steel, field: int) -> float:
    return entry(section.fibres, section.first + fibre.LAW + field)


@physics
def term_value(section: Steel, term: int, field: int) -> float:
    return law_value(section, steel.FIRST_TERM + term * steel.TERM_SIZE + field)


@physics
def recall(section: Steel, each: int, field: int) -> float:
    return entry(section.history, section.start + field * section.size + each)


@physics
def remember(section: Steel, each: int, field: int, value: float) -> None:
    put(section.history, section.start + field * section.size + each, 0, value)


@physics
def fading(x: float) -> float:
    """exp(-x). Nearly every step is so small that the series is exact."""
    if abs(x) > 0.004:
        return math.exp(-x)
    return 1.0 - x * (1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0))))


@physics
def term_gap(section: Steel, each: int, term: int, sense: float) -> float:
    """What a term has yet to add to the stress, in a flow of that sense."""
    value = recall(section, each, steel.TERM_VALUES + term)
    kinematic = term_value(section, term, steel.KINEMATIC) != 0.0
    return term_value(section, term, steel.SATURATION) - (sense * value if kinematic else value)


@physics
def solve_flow(section: Steel, each: int, excess: float, sense: float) -> tuple[float, float]:
    """The plastic strain that takes up an excess over yield, and its derivative by that."""
    flow, slope = 0.0, 1.0
    for _ in range(40):
        slope = 1.0 + law_value(section, steel.LINEAR)
        left = excess - slope * flow
        for term in range(int(law_value(section, steel.TERMS))):
            gap, rate = term_gap(section, each, term, sense), term_value(section, term, steel.RATE)
            remaining = gap * fading(rate * flow)
            left, slope = left - gap + remaining, slope + rate * remaining
        step = max(left / slope, -0.9 * flow)
        flow += step
        if abs(step) < LAST_STEP:
            break
    return flow, 1.0 / slope


@physics
def voce_flow(section: Steel, each: int, strain: float, commit: bool) -> tuple[float, float, float]:
    """As `plastic_flow`, with Voce-Chaboche hardening and failure. Also the part of further strain that is plastic.

    A fibre that has failed always counts as flowing. A torn one closes in compression.
    """
    plastic, condition = recall(section, each, steel.PLASTIC), recall(section, each, steel.CONDITION)
    if condition == steel.FATIGUED or (condition == steel.TORN and strain >= plastic):
        return strain, -section.yield_strain, 1.0
    relative, radius = strain - (1.0 + law_value(section, steel.LINEAR)) * plastic, section.yield_strain
    terms = int(law_value(section, steel.TERMS))
    for term in range(terms):
        if term_value(section, term, steel.KINEMATIC) != 0.0:
            relative -= recall(section, each, steel.TERM_VALUES + term)
        else:
            radius += recall(section, each, steel.TERM_VALUES + term)
    margin, softness, sense = radius - abs(relative), 0.0, math.copysign(1.0, relative)
    if margin < 0.0:
        flow, softness = solve_flow(section, each, -margin, sense)
        plastic += sense * flow
        for term in range(terms if commit else 0):
            gain = term_gap(section, each, term, sense) * (1.0 - fading(term_value(section, term, steel.RATE) * flow))
            gain *= sense if term_value(section, term, steel.KINEMATIC) != 0.0 else 1.0
            remember(section, each, steel.TERM_VALUES + term, recall(section, each, steel.TERM_VALUES + term) + gain)
        if commit:
            remember(section, each, steel.PLASTIC, plastic)
    return plastic, margin if condition == steel.WHOLE else -section.yield_strain, softness


@physics
def bilinear_flow(section: Steel, each: int, strain: float, commit: bool) -> tuple[float, float, float]:
    """The same for bilinear steel. The last value leaves out the factor 1 / (1 + hardening)."""
    plastic = entry(section.history, section.start + each)
    plastic, margin = plastic_flow(strain, plastic, section.yield_strain, section.hardening)
    if commit:
        put(section.history, section.start + each, 0, plastic)
    return plastic, margin, 1.0
