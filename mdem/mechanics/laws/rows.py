"""The rows of a joint, with those of a shear tab after Main and Sadek (NIST TN 1749)."""

import math
from typing import NamedTuple

from mdem.errors import ModelError
from mdem.model.drawings import Bolts, Plate
from mdem.model.joints import Joint
from mdem.model.model import Model
from mdem.model.units import METRES, NEWTONS, Units

SIGNS = {"both": 0, "tension": 1, "compression": -1}


class JointRow(NamedTuple):
    y: float
    law: Joint
    one_sided: int = 0  # 1 if it only pulls, and -1 if it only pushes
    pushed: Joint | None = None  # its table in compression, if that differs
    sliding: float = 0.0  # in a row of bolts: the force with which it takes up its lasting stretch
    gap: float = 0.0  # that a one-sided row must close


class ShearLaw(Joint):
    """Of a joint's slip across its member, which parts when this has failed."""


def _table(stiffness: float, forces: tuple[float, float], peak_at: float, zero_at: float | None) -> Joint:
    points = (forces[0] / stiffness, forces[0]), (peak_at, forces[1])
    return Joint(law="table", points=(*points, (zero_at, 0.0) if zero_at else (2 * peak_at, forces[1])))


def _tab_rows(bolts: Bolts, plate: Plate, units: Units, where: str) -> list[JointRow]:
    inch, kip = METRES["in"] / units.metres, NEWTONS["kip"] / units.newtons
    heights = [bolts.spacing * (each - (bolts.count - 1) / 2) for each in range(bolts.count)]
    depth = (heights[-1] - heights[0]) / inch
    stiffness = 28_000 * (depth - 5.6) * kip * inch / sum(y * y for y in heights)
    peak_at, shear = (0.085 * depth - 0.0018 * depth**2) * inch, bolts.strength * math.pi * bolts.diameter**2 / 4
    tables = []
    for width, tears_at in (
        (min(1.5 * plate.clear_edge, 3 * bolts.diameter), max(plate.clear_edge, 1.15 * peak_at)),
        (3 * bolts.diameter, None),
    ):
        bearing = width * plate.t * plate.fy, width * plate.t * plate.fu
        forces, zero_at = ((0.75 * shear, shear), 1.15 * peak_at) if shear <= bearing[1] else (bearing, tears_at)
        if not (stiffness > 0 and forces[0] < stiffness * peak_at and forces[1] < stiffness * peak_at):
            raise ModelError(
                f"{where}: the published law does not cover this tab, whose outer bolts are {depth:.3g} in apart. "
                "It needs about 6 to 36 in. Check the units, or give the rows themselves."
            )
        tables.append(_table(stiffness, forces, peak_at, zero_at))
    return [JointRow(y, tables[0], 0, tables[1]) for y in heights]


def joint_rows(model: Model, name: str) -> tuple[JointRow, ...]:
    joint = model.joints[name]
    rows = [JointRow(row.y, model.joints[row.law], SIGNS[row.acts]) for row in joint.rows]
    if joint.bolts and joint.plate:
        rows += _tab_rows(joint.bolts, joint.plate, Units.named(model.units), f"joints.{name}")
    return tuple(rows)
