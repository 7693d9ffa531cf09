"""From a joint's drawing to the rows and springs that the solvers take."""

import math
from functools import lru_cache

from pydantic import ConfigDict

from mdem.mechanics.joints.assemblies import Assembly, DrawnRow
from mdem.mechanics.joints.cleats import angles, fin_plate, welded
from mdem.mechanics.joints.components import FALL, Chain, chain_curve, chain_stiffness, weakest
from mdem.mechanics.joints.end_plates import end_plate
from mdem.mechanics.joints.sites import Site
from mdem.mechanics.laws.rows import JointRow, ShearLaw
from mdem.model.joints import Joint

ASSEMBLERS = {
    "end-plate": end_plate,
    "base-plate": end_plate,
    "fin-plate": fin_plate,
    "welded": welded,
    "angles": angles,
}


class BuiltJoint(Joint):
    """A joint of rows that was made for its place in the frame. `Rki` is its initial stiffness, once it opens."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    name: str
    drawn: Joint
    site: Site
    assembly: Assembly
    built_rows: tuple[JointRow, ...]
    shear: ShearLaw

    def __hash__(self) -> int:
        return hash((self.name, self.drawn, self.site))


def _points(chain: Chain, *, fails: bool) -> tuple[tuple[float, float], ...]:
    points = [(stretch, force) for stretch, force in chain_curve(chain).tolist()]
    stretch, strength = points[-1]
    return (*points, ((1 + FALL) * stretch, 0.0) if fails else (2 * stretch, strength))


def _table(chain: Chain, *, fails: bool) -> Joint:
    if math.isinf(weakest(chain).ultimate):
        return Joint(law="linear", Rki=chain_stiffness(chain))
    return Joint(law="table", points=_points(chain, fails=fails))


def _solver_row(row: DrawnRow, site: Site) -> JointRow:
    y = (site.beam.depth / 2 - row.depth) * (-1 if site.is_upside_down else 1)
    if row.is_welded:
        points = _points(row.pulled, fails=False)
        return JointRow(y, Joint(law="table", points=points, cyclic="masing", fracture_rotation=points[-2][0]))
    if not row.pulled:
        return JointRow(y, _table(row.pushed, fails=False), -1, gap=row.gap)
    # A hole that is pushed only grows longer, but a bolt shears either way.
    pushed = _table(row.pushed, fails=weakest(row.pushed).name == "bolts in shear") if row.pushed else None
    return JointRow(y, _table(row.pulled, fails=True), 0, pushed, row.sliding)


@lru_cache(maxsize=1024)
def built_joint(name: str, joint: Joint, site: Site) -> BuiltJoint:
    assembly = ASSEMBLERS[joint.law](joint, site)
    return BuiltJoint.model_construct(
        law="rows",
        fracture_rotation=joint.fracture_rotation,
        Rki=(assembly.hogging.stiffness + assembly.sagging.stiffness) / 2,
        name=name,
        drawn=joint,
        site=site,
        assembly=assembly,
        built_rows=tuple(_solver_row(row, site) for row in assembly.rows),
        shear=ShearLaw(law="table", points=_points(assembly.shear, fails=True)),
    )
