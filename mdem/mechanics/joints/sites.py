"""What meets at a joint: its beam, and the column or the other beam that holds it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.model.drawings import Steelwork
from mdem.model.joints import Joint
from mdem.model.materials import Material
from mdem.model.model import Model, used_materials, used_sections
from mdem.model.parts import FREE_WORDS, Section, end_restraints
from mdem.model.units import Units
from mdem_kernels.arrays import Floats

ALIGNED, OPPOSITE = 0.9, -0.7  # cosines
# A steel's tensile strength lies about so many MPa above its yield stress, in the grades from S235 to A992.
HARDENING_MPA = 140.0


class Steel(NamedTuple):
    """An elastic one has infinite strengths."""

    E: float
    fy: float
    fu: float


class Shape(NamedTuple):
    """An I shape, or the web and flanges of another."""

    section: Section
    depth: float
    width: float
    tw: float
    tf: float
    r: float
    steel: Steel


class Site(NamedTuple):
    beam: Shape
    column: Shape | None  # None where it bears on something that is taken as rigid
    units: Units
    is_one_sided: bool = False  # no beam on the column's other flange balances its moment
    has_panel: bool = False  # a panel zone has the shear of the column's web
    ends_above: bool = False  # the column does not go on
    plates: int = 1  # 2 where one joint stands for both plates of a splice
    is_half: bool = False  # it shares its bolts with the joint across the node
    is_upside_down: bool = False  # the member's y axis points down
    held_by_other: bool = False  # by a member that is no I shape, or by a web

    def steel_of(self, part: Steelwork) -> Steel:
        fy = part.fy or self.beam.steel.fy
        if math.isinf(fy):
            raise ModelError("its plates and angles need fy, since the beam's material has none. Add it.")
        if part.fu and part.fu < fy:
            raise ModelError(f"fu is less than the beam's fy of {fy:g}, which the plate takes. Give it its own fy.")
        return Steel(self.beam.steel.E, fy, part.fu or fy + HARDENING_MPA * self.units.megapascal)


def shape_of(section: Section, material: Material, units: Units) -> Shape:
    fy = material.fy or math.inf
    steel = Steel(material.E, fy, fy + HARDENING_MPA * units.megapascal)
    sizes = (section.depth, section.width, section.tw, section.tf, section.r)
    depth, width, tw, tf, r = (each or 0.0 for each in sizes)
    return Shape(section, depth, width, tw, tf, r, steel)


class Sites:
    """`axes` are those of the members' sections."""

    def __init__(self, model: Model, axes: Floats) -> None:
        self.model, self.axes, self.units = model, axes, Units.named(model.units)
        self.members = list(model.members.values())

    @cached_property
    def _ends_at(self) -> dict[str, list[tuple[int, int]]]:
        found: dict[str, list[tuple[int, int]]] = {}
        for index, member in enumerate(self.members):
            for side, node in enumerate(member.nodes if member.kind in ("frame", "rigid") else ()):
                found.setdefault(node, []).append((index, side))
        return found

    def _shape(self, index: int) -> Shape:
        member = self.members[index]
        return shape_of(
            used_sections(self.model)[member.section], used_materials(self.model)[member.material], self.units
        )

    def _joint(self, index: int, side: int) -> Joint | None:
        """A pin counts as a joint without stiffness."""
        value = end_restraints(self.members[index].joints[side], self.model.dimensions).get("rz")
        if value in FREE_WORDS:
            return Joint(law="linear", Rki=0.0)
        return self.model.joints.get(value) if isinstance(value, str) else None

    def _outward(self, index: int, side: int) -> Floats:
        return np.asarray(self.axes[index, 0] * (1 - 2 * side))

    def _takes_moment(self, end: tuple[int, int]) -> bool:
        joint = self._joint(*end)
        return not joint or not (
            joint.Rki == 0 or joint.law == "fin-plate" or (joint.law == "angles" and not joint.top)
        )

    def _is_i_in_plane(self, index: int, normal: Floats) -> bool:
        member = self.members[index]
        is_on_its_side = self.model.dimensions == 2 and member.roll
        is_i = used_sections(self.model)[member.section].shape == "i" and member.kind == "frame"
        return bool(is_i and not is_on_its_side and abs(self.axes[index, 2] @ normal) > ALIGNED)

    def at(self, index: int, side: int) -> Site:
        member, up = self.members[index], self.model.dimensions - 1
        beam, node, outward = self._shape(index), member.nodes[side], self._outward(index, side)
        if beam.section.shape not in ("i", "channel") or (self.model.dimensions == 2 and member.roll):
            raise ModelError("a joint from its drawing needs an I shape or a channel, bent about its strong axis.")
        is_upside_down = bool(self.axes[index, 1, up] < -1e-6)
        top = self.axes[index, 1] * (-1 if is_upside_down else 1)
        others = [end for end in self._ends_at[node] if end[0] != index]
        across = [end for end in others if self._outward(*end) @ outward < OPPOSITE]
        holders = [end for end in others if end not in across and not ((j := self._joint(*end)) and j.is_drawn)]
        if across and abs(outward[up]) > ALIGNED:
            holders = []  # a column's splice
        columns = [end for end in holders if self._is_i_in_plane(end[0], self.axes[index, 2])]
        columns = [end for end in columns if abs(self._outward(*end) @ top) > 0.7]
        site = Site(beam, None, self.units, is_upside_down=is_upside_down)
        if columns:
            lowest = min(columns, key=lambda end: float(self._outward(*end) @ top))
            return site._replace(
                column=self._shape(lowest[0]),
                is_one_sided=not any(map(self._takes_moment, across)),
                has_panel=node in self.model.panels,
                ends_above=all(self._outward(*end) @ top < 0 for end in columns),
            )
        is_half = any((joint := self._joint(*end)) and joint.law == "end-plate" for end in across)
        is_splice = bool(across) and not (holders or is_half or node in self.model.supports)
        held_by_other = not across and any(self.members[end[0]].kind == "frame" for end in holders)
        return site._replace(plates=1 + is_splice, is_half=is_half, held_by_other=held_by_other)
