"""A flange or plate that rows of two bolts bend, as equivalent T-stubs (EN 1993-1-8, 6.2.4 to 6.2.6)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mdem.mechanics.joints.bolts import Bolt
from mdem.mechanics.joints.components import Component
from mdem.mechanics.joints.sites import Steel

# Calibrated on flush end plates: see docs/validation.md.
# A plate leaves its elastic line at ONSET times its mechanism's force. It fails at GAIN times that force with fu,
# where its hinges have turned by HINGE_TURN.
ONSET, GAIN, HINGE_TURN, POWER = 0.5, 1.25, 0.4, 3.0
# Pried bolts fail where the hinge has turned by this, and they have stretched by this part of their diameter.
PRIED_TURN, PRIED_STRETCH = 0.1, 0.11
WASHER = 1.65  # in diameters


class Lengths(NamedTuple):
    """Of the yield lines: circular patterns, and the others."""

    circular: float
    other: float


class Rib(NamedTuple):
    """A beam's flange, or a column's stiffener, with its welds. No group of rows crosses one."""

    top: float
    bottom: float


class Flange(NamedTuple):
    """Depths count down from the top of the beam."""

    name: str
    t: float
    steel: Steel
    m: float  # from a bolt to the hinge beside the web
    e: float  # from a bolt to the side
    n: float  # the lever of the prying force, at most
    depths: Sequence[float]  # of the rows
    ribs: Sequence[Rib] = ()
    top_edge: float = -math.inf
    bottom_edge: float = math.inf
    gauge: float = 0.0
    web: tuple[float, float] = -math.inf, math.inf  # the depths between which it has one behind it
    backing: float = 0.0

    def is_extension(self, row: int) -> bool:
        return not self.web[0] < self.depths[row] < self.web[1]

    def can_group(self, first: int, last: int) -> bool:
        return not any(self.depths[first] < rib.top < self.depths[last] for rib in self.ribs)

    def to_rib(self, row: int, way: int) -> float:
        """Upwards for -1, and downwards for 1. Infinite if another row is nearer."""
        depth = self.depths[row]
        gaps = [rib.top - depth if way > 0 else depth - rib.bottom for rib in self.ribs]
        gap = min((each for each in gaps if each > 0), default=math.inf)
        has_neighbour = 0 <= row + way < len(self.depths)
        return math.inf if has_neighbour and abs(self.depths[row + way] - depth) < gap else gap

    def to_edge(self, row: int, way: int) -> float:
        """Infinite if a rib lies between."""
        is_outer = row == (0 if way < 0 else len(self.depths) - 1) and math.isinf(self.to_rib(row, way))
        return abs((self.top_edge if way < 0 else self.bottom_edge) - self.depths[row]) if is_outer else math.inf

    def levers(self, row: int) -> tuple[float, float]:
        """m and n."""
        m, n = self.m, self.n
        if self.is_extension(row):
            m, n = min(self.to_rib(row, -1), self.to_rib(row, 1)), min(self.to_edge(row, -1), self.to_edge(row, 1))
        return m, min(n, 1.25 * m)


def _outward(flange: Flange, row: int, way: int) -> Lengths:
    """What a row's pattern has on one side, where no row of its group lies."""
    m, e, edge = flange.m, flange.e, flange.to_edge(row, way)
    half = 2 * m + 0.625 * e
    alpha = min(max(4 + 1.67 * e / m * (m / flange.to_rib(row, way)) ** 0.67, 4 + 1.25 * e / m), 8.0)
    beside_rib = alpha * m - half if math.isfinite(flange.to_rib(row, way)) else half
    return Lengths(min(math.pi * m, 2 * edge), min(beside_rib, edge))


def row_lengths(flange: Flange, row: int, first: int, last: int) -> Lengths:
    """A row's share of the group from `first` to `last` (Tables 6.4 to 6.6)."""
    if flange.is_extension(row):
        m, ex = flange.levers(row)[0], min(flange.to_edge(row, -1), flange.to_edge(row, 1))
        e, w = flange.e, flange.gauge
        circular = math.pi * m + min(math.pi * m, w, 2 * e)
        return Lengths(circular, min(4 * m + 1.25 * ex, min(e, w / 2) + 2 * m + 0.625 * ex, w / 2 + e))
    sides = []
    for way, end in ((-1, first), (1, last)):
        pitch = 0.0 if row == end else abs(flange.depths[row + way] - flange.depths[row])
        sides.append(Lengths(pitch, pitch / 2) if pitch else _outward(flange, row, way))
    other = sides[0].other + sides[1].other
    if first == last and math.isfinite(max(flange.to_rib(row, -1), flange.to_rib(row, 1))):
        # Only the nearer of two ribs counts.
        other = max(sides[0].other, sides[1].other) + 2 * flange.m + 0.625 * flange.e
    return Lengths(sides[0].circular + sides[1].circular, other)


def group_lengths(flange: Flange, first: int, last: int) -> Lengths:
    shares = [row_lengths(flange, row, first, last) for row in range(first, last + 1)]
    return Lengths(sum(each.circular for each in shares), sum(each.other for each in shares))


def least_length(flange: Flange, row: int, last: int) -> float:
    """Alone or in any group down to `last`. It gives the row's stiffness."""
    groups = [(a, b) for a in range(row + 1) for b in range(row, last + 1) if flange.can_group(a, b)]
    return min(min(row_lengths(flange, row, *group)) for group in groups)


def bending_stiffness(t: float, modulus: float, length: float, m: float) -> float:
    return 0.9 * modulus * length * (t / m) ** 3


def t_stub(
    flange: Flange, levers: tuple[float, float], lengths: Lengths, bolt: Bolt, rows: int, *, is_pried: bool = True
) -> list[Component]:
    """Mode 1, by the method that allows for the washers, and mode 2. Neither has a stiffness yet."""
    (m, n), (_, fy, fu) = levers, flange.steel
    names = f"{flange.name} in bending", f"bolts, pried by the {flange.name}"
    if math.isinf(fy):
        return [Component(name) for name in names]
    washer = min(WASHER * bolt.diameter / 4, 0.8 * m * n / (m + n))
    first, second = (length * flange.t**2 * fy / 4 for length in (min(lengths), lengths.other))
    backing = min(lengths) * flange.backing**2 * fy / 4
    mechanism = ((8 * n - 2 * washer) * first + 4 * n * backing) / (2 * m * n - washer * (m + n))
    mechanism = mechanism if is_pried else 2 * first / m

    def pried(moment: float, bolt_force: float) -> float:
        return (2 * moment + n * 2 * rows * bolt_force) / (m + n)

    prying_ductility = PRIED_TURN * m + PRIED_STRETCH * bolt.diameter
    bending = Component(
        names[0], math.inf, mechanism, ONSET * mechanism, GAIN * mechanism * fu / fy, HINGE_TURN * m, POWER
    )
    if not is_pried:
        return [bending, Component(names[1])]
    return [
        bending,
        Component(
            names[1],
            code=pried(second, bolt.design_tension),
            onset=ONSET * pried(second, bolt.tension),
            ultimate=pried(second * fu / fy, bolt.tension),
            ductility=prying_ductility,
            power=POWER,
        ),
    ]
