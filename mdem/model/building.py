"""A building on a rectangular grid, from a few numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mdem.model.fields import Count, Item, Name, Names, NotNegative, Positive, as_list
from mdem.model.floors import Flooring
from mdem.model.generator import Generator, Tables
from mdem.model.grid import Grid, Line, grid_label
from mdem.model.limits import MEMBERS
from mdem.model.parts import Bow, ConnectionField
from mdem.model.references import Index

Sections = Annotated[Names, Field(min_length=1)]
Lengths = Annotated[
    tuple[Positive, ...],
    Field(min_length=1),
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
]
Widths = Annotated[
    tuple[Lengths, ...],
    Field(min_length=1),
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": ["number", "array"]}}),
]
Counts = Annotated[
    tuple[Count, ...],
    Field(min_length=1, max_length=2),
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["integer", "array"], "items": {"type": "integer"}}),
]


def _each(values: Sequence[Any], count: int, key: str) -> list[Any]:
    if len(values) not in (1, count):
        raise ValueError(f"{key} needs one value, or {count}")
    return list(values) * (count // len(values))


class Braces(Item):
    """In the bays under some beams. `under` takes their names, or patterns of those."""

    under: Annotated[Names, Field(min_length=1)]
    section: Annotated[Names, Field(min_length=1)]
    pattern: Literal["x", "diagonal", "chevron"] = "x"
    material: Name | None = None
    kind: Literal["frame", "brace", "truss", "tension-only"] = "frame"
    joints: ConnectionField | None = None
    bow: Bow | None = None

    def member(self, nodes: list[str], section: str, material: str) -> dict[str, Any]:
        member = {"nodes": nodes, "section": section, "material": self.material or material, "kind": self.kind}
        joints = "pinned" if self.joints is None and self.kind == "frame" else self.joints
        given = {"joints": None if joints is None else [joints] * 2, "bow": self.bow}
        return member | {key: value for key, value in given.items() if value is not None}


class Edge(Item):
    """The frames around the building. What is left out is as in the rest of it."""

    columns: Sections | None = None
    beams: Sections | None = None
    girders: Sections | None = None
    joints: ConnectionField = "rigid"
    support: ConnectionField | None = None


class Secondary(Item):
    """`count` beams in each bay, between those on the grid. They rest on girders, which run the other way."""

    along: Literal["x", "y"]
    count: Annotated[Count, Field(le=25)] = 1
    section: Sections | None = None
    joints: ConnectionField | None = None


class Setback(Item):
    """Above the floor `above`, the bays between two points of the grid are left out."""

    above: Annotated[int, Field(ge=0)]
    between: Annotated[Names, Field(min_length=2, max_length=2)]


class Building(Generator):
    """Columns on a rectangular grid, with beams at every floor. One count of bays gives a plane frame."""

    bays: Counts
    bay_width: Widths
    storeys: Count
    storey_height: Lengths
    columns: Sections
    beams: Sections
    beam_mass: NotNegative = 0.0
    floor_mass: NotNegative = 0.0
    floors: Flooring | None = None
    braces: Annotated[tuple[Braces, ...], BeforeValidator(as_list)] = ()
    secondary: Secondary | None = None
    girders: Sections | None = None
    girder_joints: ConnectionField | None = None
    edge: Edge | None = None
    setbacks: Annotated[tuple[Setback, ...], BeforeValidator(as_list)] = ()
    cladding: NotNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        in_each_bay = 3 + 2 * (self.secondary.count if self.secondary else 0)
        if math.prod(count + 1 for count in self.bays) * self.storeys * in_each_bay > MEMBERS:
            raise ValueError(f"this makes more than the limit of {MEMBERS:,} members")
        if len(self.bays) == 1 and (given := [key for key in ("secondary", "edge", "cladding") if getattr(self, key)]):
            raise ValueError(f"{given[0]} needs bays in two directions. Remove it from a plane frame")
        if not self.secondary and (self.girders or self.girder_joints or (self.edge and self.edge.girders)):
            raise ValueError("girders are the beams that carry secondary ones. Add secondary, or use beams")
        lists = {key: getattr(self, key) for key in ("storey_height", "columns", "beams", "girders")}
        lists |= {f"edge.{key}": getattr(self.edge, key) for key in ("columns", "beams", "girders") if self.edge}
        lists |= {"secondary.section": self.secondary.section} if self.secondary else {}
        for key, values in [*lists.items(), *(("the section of braces", each.section) for each in self.braces)]:
            _each(values or [None], self.storeys, key)
        self.grid()
        return self

    def grid(self) -> Grid:
        given = [sum(self.bay_width, ())] if len(self.bays) == 1 else _each(self.bay_width, 2, "bay_width")
        widths = [_each(own, count, "bay_width") for own, count in zip(given, self.bays, strict=True)]
        return Grid(widths, self.storeys, [(each.above, each.between) for each in self.setbacks])

    def tables(self) -> Tables:
        return _Framing(self).tables


class _Framing:
    """Makes the tables of a building."""

    def __init__(self, building: Building) -> None:
        self.building, self.grid = building, building.grid()
        self.levels = [0.0, *accumulate(_each(building.storey_height, building.storeys, ""))]
        self.tables: Tables = {"nodes": {}, "members": {}, "supports": {}, "masses": {}}
        self.nodes, self.members = self.tables["nodes"], self.tables["members"]
        self.stations: dict[str, dict[Fraction, str]] = {}  # the nodes within each beam, by their place along it
        self.secondary_axis = "xy".index(building.secondary.along) if building.secondary else None
        for level in range(building.storeys + 1):
            for line in self.grid.lines(level):
                self._add_line(line, level)
        for level in range(1, building.storeys + 1) if building.secondary else ():
            for bay in sorted(self.grid.bays[level]):
                self._add_secondary(bay, level)
        if building.floors:
            flooring = building.floors.model_dump(exclude_unset=True)
            self.tables["floors"] = {f"floor-{at}": flooring | {"level": z} for at, z in enumerate(self.levels) if at}
        self._add_braces()
        for beam in list(self.stations):
            self._divide(beam)

    def _section(self, level: int, *choices: Sequence[str] | None) -> str:
        """From the first list that is given."""
        return str(_each(next(filter(None, choices)), self.building.storeys, "")[level - 1])

    def _add_line(self, line: Line, level: int) -> None:
        building, grid, name = self.building, self.grid, grid_label(line, level)
        frames = grid.edge_frames_at(line) if building.edge else set()
        edge = building.edge if frames else None
        self.nodes[name] = [*grid.point(line), self.levels[level]]
        if level == 0:
            self.tables["supports"][name] = (edge and edge.support) or building.support
            return
        section = self._section(level, edge.columns if edge else None, building.columns)
        column = building.member(grid_label(line, level - 1), name, section, "rigid")
        # A column bends about its strong axis in the plane of its edge frame.
        self.members[f"column-{name}"] = column | ({"y_axis": [0, 1, 0]} if frames == {1} else {})
        for axis in range(len(line)):
            if grid.bays_beside(line, axis, level):
                self._add_beam(line, axis, level)
        if building.floor_mass:
            self.tables["masses"][name] = building.floor_mass * grid.area_around(line, level)

    def _add_beam(self, line: Line, axis: int, level: int) -> None:
        building, name = self.building, grid_label(line, level)
        edge = building.edge if building.edge and self.grid.is_in_edge_frame(line, axis) else None
        sections, joints = [edge.beams if edge else None, building.beams], building.joints
        if self.secondary_axis not in (None, axis):
            sections = [*((edge.girders, edge.beams) if edge else ()), building.girders, building.beams]
            joints = building.girder_joints or joints
        onward = grid_label(self.grid.onward(line, axis), level)
        beam = building.member(name, onward, self._section(level, *sections), edge.joints if edge else joints)
        mass = building.beam_mass + building.cladding * (self.grid.bays_beside(line, axis, level) == 1)
        self.members[f"beam-{'xy'[axis]}-{name}"] = beam | ({"added_mass": mass} if mass else {})

    def _station(self, beam: str, part: Fraction, name: str) -> str:
        """The node at a part of a beam's length. It gets `name` if it is new."""
        stations = self.stations.setdefault(beam, {})
        if part not in stations:
            start, stop = (self.nodes[each] for each in self.members[beam]["nodes"])
            self.nodes[name] = [a + (b - a) * float(part) for a, b in zip(start, stop, strict=True)]
        return stations.setdefault(part, name)

    def _add_secondary(self, bay: Line, level: int) -> None:
        building, secondary, axis = self.building, self.building.secondary, self.secondary_axis
        assert secondary and axis is not None
        section = self._section(level, secondary.section, building.beams)
        for index in range(secondary.count):
            part, ends = Fraction(index + 1, secondary.count + 1), []
            for line in (bay, self.grid.onward(bay, axis)):
                girder = f"beam-{'yx'[axis]}-{grid_label(line, level)}"
                ends.append(self._station(girder, part, grid_label(line, level, chr(ord("a") + index))))
            beam = building.member(ends[0], ends[1], section, secondary.joints or building.joints)
            mass = {"added_mass": building.beam_mass} if building.beam_mass else {}
            self.members[f"secondary-{ends[0]}"] = beam | mass

    def _divide(self, beam: str) -> None:
        """At its stations. Its joints stay at its ends."""
        whole, stations = self.members.pop(beam), self.stations.pop(beam)
        (start, stop), (first, last) = whole["nodes"], whole.get("joints", ["rigid"] * 2)
        for index, nodes in enumerate(pairwise([start, *map(stations.get, sorted(stations)), stop])):
            joints = [first if index == 0 else "rigid", last if index == len(stations) else "rigid"]
            self.members[f"{beam}{chr(ord('a') + index)}"] = whole | {"nodes": list(nodes), "joints": joints}

    def _add_braces(self) -> None:
        building = self.building
        beams = Index([name for name in self.members if name.startswith("beam-")], "beam")
        braced = [(own, beam) for own in building.braces for beam in beams.all_matching(own.under, "building.braces")]
        if len({beam for _, beam in braced}) < len(braced):
            raise ValueError("building.braces: two entries brace the same bay. Narrow one.")
        for braces, beam in braced:
            tops, level, bay = self.members[beam]["nodes"], int(beam.rpartition("-")[2]), beam.removeprefix("beam-")
            feet = [f"{top.rpartition('-')[0]}-{level - 1}" for top in tops]
            if braces.pattern == "chevron":
                tops = [self._station(beam, Fraction(1, 2), f"mid-{bay}")] * 2
                self._divide(beam)
            section = self._section(level, braces.section)
            divisions = (
                {"divisions": building.divisions} if building.divisions and braces.kind in ("frame", "brace") else {}
            )
            for letter, foot, top in zip("a" if braces.pattern == "diagonal" else "ab", feet, tops[::-1], strict=False):
                brace = braces.member([foot, top], section, building.material)
                self.members[f"brace-{bay}{letter}"] = brace | divisions
