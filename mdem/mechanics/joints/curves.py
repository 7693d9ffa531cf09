"""What an assembly carries as it is turned one way, up to the failure of its first row."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mdem.mechanics.joints.assemblies import Assembly, DrawnRow
from mdem.mechanics.joints.components import Chain, chain_curve, chain_stiffness, weakest
from mdem_kernels.arrays import Floats

MOST_ROTATION = 0.2


class TurnedJoint(NamedTuple):
    rotations: Floats
    moments: Floats  # about the beam's axis
    governs: str
    fails: bool  # False if it reaches MOST_ROTATION


class _Backbone:
    """Level past its strength."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.is_elastic = chain, not chain or math.isinf(weakest(chain).ultimate)
        self.points = np.zeros((1, 2)) if self.is_elastic else np.vstack([[0.0, 0.0], chain_curve(chain)])

    def force(self, stretches: Floats) -> Floats:
        if self.is_elastic:
            return np.maximum(stretches, 0.0) * (chain_stiffness(self.chain) if self.chain else 0.0)
        return np.asarray(np.interp(stretches, self.points[:, 0], self.points[:, 1]))

    def usage(self, stretches: Floats) -> Floats:
        return 0 * stretches if self.is_elastic else stretches / self.points[-1, 0]


def _forces(rows: tuple[DrawnRow, ...], sides: list[tuple[_Backbone, _Backbone]], stretches: Floats) -> Floats:
    paired = zip(rows, sides, stretches, strict=True)
    return np.array([pulled.force(each) - pushed.force(-each - row.gap) for row, (pulled, pushed), each in paired])


@lru_cache(maxsize=256)
def turned(assembly: Assembly, depth: float, *, hogs: bool, tension: float = 0.0) -> TurnedJoint:
    rows, rotations = assembly.rows, np.append(0.0, np.geomspace(1e-5, MOST_ROTATION, 1500))
    levers = np.array([depth / 2 - row.depth for row in rows]) * (1 if hogs else -1)
    sides = [(_Backbone(row.pulled), _Backbone(row.pushed)) for row in rows]
    low, high = np.full(len(rotations), -depth), np.full(len(rotations), depth)
    for _ in range(45):
        stretches = (low + high) / 2 + np.outer(levers, rotations)
        forces = _forces(rows, sides, stretches)
        is_over = forces.sum(axis=0) > tension
        low, high = np.where(is_over, low, (low + high) / 2), np.where(is_over, (low + high) / 2, high)
    pulls = np.array([pulled.usage(each) for (pulled, _), each in zip(sides, stretches, strict=True)])
    count = int((pulls.max(axis=0) <= 1).cumprod().sum())
    usages = []
    for row, (pulled, pushed), stretch in zip(rows, sides, stretches[:, max(count - 1, 0)], strict=True):
        usages += [(float(pulled.usage(stretch)), row.pulled), (float(pushed.usage(-stretch - row.gap)), row.pushed)]
    governs = weakest(max((each for each in usages if each[1]), key=lambda each: each[0])[1]).name
    return TurnedJoint(rotations[:count], (levers @ forces)[:count], governs, count < len(rotations))
