"""A part of a joint that carries one force, and the curve of several in series."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdem_kernels.arrays import Floats

CURVE_ACCURACY = 0.003  # of the strength
# A row that has reached its strength loses it over this part of its stretch.
FALL = 0.15


class Component(NamedTuple):
    """Past `onset` it gains the plastic stretch ductility ((F - onset) / (ultimate - onset)) ** power."""

    name: str
    stiffness: float = math.inf
    code: float = math.inf  # its design strength
    onset: float = math.inf
    ultimate: float = math.inf  # as expected
    ductility: float = 0.0
    power: float = 3.0
    is_slip: bool = False  # it stops at its ductility, and limits nothing

    def stretch(self, forces: Floats) -> Floats:
        if math.isinf(self.ultimate):
            return forces / self.stiffness
        reached = np.clip((forces - self.onset) / (self.ultimate - self.onset), 0.0, 1.0)
        return np.asarray(forces / self.stiffness + self.ductility * reached**self.power)

    def weakened(self, factor: float) -> "Component":
        return self._replace(onset=factor * self.onset, ultimate=factor * self.ultimate)

    def times(self, count: float) -> "Component":
        """So many side by side."""
        return self.weakened(count)._replace(stiffness=count * self.stiffness, code=count * self.code)

    def shared(self, count: float) -> "Component":
        """Its part in each of so many rows, whose stretches add up."""
        return self._replace(stiffness=count * self.stiffness, ductility=self.ductility / count)


Chain = Sequence[Component]  # in series


def chain_stiffness(chain: Chain) -> float:
    flexibility = sum(1 / each.stiffness for each in chain)
    return 1 / flexibility if flexibility else math.inf


def weakest(chain: Chain) -> Component:
    """As expected."""
    return min((each for each in chain if not each.is_slip), key=lambda each: each.ultimate)


def weakest_by_code(chain: Chain) -> Component:
    return min(chain, key=lambda each: each.code)


def _thinned(stretches: Floats, forces: Floats, first: int, last: int) -> list[int]:
    """The points between two that straight lines need (Douglas and Peucker 1973)."""
    ends, inner = [first, last], slice(first, last + 1)
    errors = np.abs(np.interp(stretches[inner], stretches[ends], forces[ends]) - forces[inner])
    if errors.max() <= CURVE_ACCURACY * forces[-1]:
        return []
    worst = first + int(errors.argmax())
    return [*_thinned(stretches, forces, first, worst), worst, *_thinned(stretches, forces, worst, last)]


def chain_curve(chain: Chain) -> Floats:
    """(points, 2): stretch and force, from the end of the elastic range to the strength.

    A chain that nothing limits has one point on its elastic line.
    """
    strength = weakest(chain).ultimate
    if math.isinf(strength):
        return np.array([[1 / chain_stiffness(chain), 1.0]])
    levels = [np.linspace(each.onset, min(each.ultimate, strength), 60) for each in chain if each.onset < strength]
    forces = np.unique(np.concatenate(levels))
    stretches = sum((each.stretch(forces) for each in chain), np.zeros(len(forces)))
    last = len(forces) - 1
    return np.column_stack([stretches, forces])[[0, *_thinned(stretches, forces, 0, last), last]]
