"""A joint as rows of components, and what the code makes of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mdem.mechanics.joints.components import Chain, Component, chain_stiffness, weakest_by_code
from mdem.mechanics.joints.sites import Shape


class DrawnRow(NamedTuple):
    """It has a chain for each way in which it acts."""

    depth: float  # below the top of the beam
    pulled: Chain = ()
    pushed: Chain = ()
    sliding: float = 0.0  # the force with which a row of bolts takes up its lasting stretch
    gap: float = 0.0  # that must close before it is pushed
    is_welded: bool = False  # it then cycles with no slack


class Design(NamedTuple):
    """By the code, for one sense of the moment and no axial force."""

    moment: float
    stiffness: float
    governs: str
    forces: tuple[float, ...] = ()  # in the rows, from the furthest


class Assembly(NamedTuple):
    rows: tuple[DrawnRow, ...]
    shear: tuple[Component, ...]
    hogging: Design  # the top is pulled
    sagging: Design


def lever_arm(rows: Sequence[tuple[float, Chain]]) -> float:
    """z = sum(k h^2) / sum(k h), of the one spring that stands for rows with these levers."""
    moments = [chain_stiffness(chain) * lever for lever, chain in rows]
    return sum(moment * lever for moment, (lever, _) in zip(moments, rows, strict=True)) / sum(moments)


def about_compression(rows: Sequence[tuple[float, Chain]], pushed: Chain, brittle: float = math.inf) -> Design:
    """EN 1993-1-8, 6.2.7.2 and 6.3. `rows` are given with their levers, the longest first.

    Below a row that takes more than `brittle`, the forces are at most in proportion to their levers.
    """
    limit, forces, slope = weakest_by_code(pushed), list[float](), math.inf
    for lever, chain in rows:
        forces.append(max(min(weakest_by_code(chain).code, limit.code - sum(forces), slope * lever), 0.0))
        slope = min(slope, forces[-1] / lever) if forces[-1] > brittle else slope
    first_moment = sum(chain_stiffness(chain) * lever for lever, chain in rows)
    stiffness = lever_arm(rows) ** 2 / (lever_arm(rows) / first_moment + 1 / chain_stiffness(pushed))
    governs = limit if math.isclose(sum(forces), limit.code) else weakest_by_code(rows[0][1])
    moment = sum(force * lever for force, (lever, _) in zip(forces, rows, strict=True))
    return Design(moment, stiffness, governs.name, tuple(forces))


def about_bolts(rows: Sequence[DrawnRow]) -> Design:
    """Of a line of bolts that turns about its own middle."""
    middle = sum(row.depth for row in rows) / len(rows)
    moment = sum(weakest_by_code(row.pulled).code * abs(row.depth - middle) for row in rows)
    stiffness = sum(chain_stiffness(row.pulled) * (row.depth - middle) ** 2 for row in rows)
    return Design(moment, stiffness, weakest_by_code(rows[0].pulled).name)


def with_contact(chain: Chain, beam: Shape) -> tuple[Component, ...]:
    """What the code takes as rigid is as stiff as a short stretch of the flange that bears."""
    most = beam.steel.E * beam.width / 4
    return (*chain, Component("contact", most)) if chain_stiffness(chain) > 10 * most else tuple(chain)
