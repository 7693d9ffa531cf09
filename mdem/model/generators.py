"""Regular buildings and domes from a few numbers. Each gives the tables of a model file."""

import math
from collections.abc import Sequence
from itertools import accumulate, product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mdem.model.fields import Count, Item, Name, Names, NotNegative, Positive, as_list
from mdem.model.limits import MEMBERS
from mdem.model.parts import ConnectionField

Lengths = Annotated[
    tuple[Positive, ...],
    Field(min_length=1),
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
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


def grid_letters(index: int) -> str:
    return (grid_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class Generator(Item):
    material: Name
    joints: ConnectionField = "rigid"
    support: ConnectionField = "fixed"
    divisions: Count | None = None

    def _member(self, first: str, second: str, section: str, jointed: bool) -> dict[str, Any]:
        member = {"nodes": [first, second], "section": section, "material": self.material}
        extras = {"divisions": self.divisions, "joints": [self.joints] * 2 if jointed else None}
        return member | {key: value for key, value in extras.items() if value and value != ["rigid"] * 2}


class Building(Generator):
    """Columns on a rectangular grid, with beams at every floor. One count of bays gives a plane frame."""

    bays: Counts
    bay_width: Lengths
    storeys: Count
    storey_height: Lengths
    columns: Annotated[Names, Field(min_length=1)]
    beams: Annotated[Names, Field(min_length=1)]
    beam_mass: NotNegative = 0.0
    floor_mass: NotNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if math.prod(count + 1 for count in self.bays) * self.storeys * 3 > MEMBERS:
            raise ValueError(f"this makes more than the limit of {MEMBERS:,} members")
        _each(self.bay_width, len(self.bays), "bay_width")
        for key in ("storey_height", "columns", "beams"):
            _each(getattr(self, key), self.storeys, key)
        return self

    def tables(self) -> dict[str, dict[str, Any]]:
        widths = _each(self.bay_width, len(self.bays), "")
        levels = [0.0, *accumulate(_each(self.storey_height, self.storeys, ""))]
        columns, beams = _each(self.columns, self.storeys, ""), _each(self.beams, self.storeys, "")
        tables: dict[str, dict[str, Any]] = {"nodes": {}, "members": {}, "supports": {}, "masses": {}}

        def label(line: Sequence[int], level: int) -> str:
            return f"{grid_letters(line[0])}{line[1] + 1 if len(line) > 1 else ''}-{level}"

        for level, line in product(range(self.storeys + 1), product(*(range(n + 1) for n in self.bays))):
            name = label(line, level)
            tables["nodes"][name] = [
                *(at * width for at, width in zip(line, widths, strict=True)),
                levels[level],
            ]
            if level == 0:
                tables["supports"][name] = self.support
                continue
            tables["members"][f"column-{name}"] = self._member(label(line, level - 1), name, columns[level - 1], False)
            for axis, count in enumerate(self.bays):
                if line[axis] < count:
                    onward = label([at + (each == axis) for each, at in enumerate(line)], level)
                    beam = self._member(name, onward, beams[level - 1], True)
                    beam |= {"added_mass": self.beam_mass} if self.beam_mass else {}
                    tables["members"][f"beam-{'xy'[axis]}-{name}"] = beam
            if self.floor_mass:
                shares = (w / 2 if at in (0, n) else w for at, n, w in zip(line, self.bays, widths, strict=True))
                tables["masses"][name] = self.floor_mass * math.prod(shares)
        return tables


class Dome(Generator):
    """A spherical cap of ribs and rings. A lattice dome has Kiewitt's triangles between the ribs."""

    pattern: Literal["ribbed", "lattice"] = "lattice"
    span: Positive
    rise: Positive
    rings: Count
    ribs: Annotated[Count, Field(ge=3)]
    section: Name
    roof_mass: NotNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rise > self.span / 2:
            raise ValueError("rise can be at most half the span")
        if self.ribs * self.rings * (1.5 * self.rings + 1 if self.pattern == "lattice" else 2) > MEMBERS:
            raise ValueError(f"this makes more than the limit of {MEMBERS:,} members")
        return self

    def _count(self, ring: int) -> int:
        return self.ribs * (ring if self.pattern == "lattice" else 1) if ring else 1

    def _node(self, ring: int, place: int) -> str:
        return f"R{ring}-{place % self._count(ring)}" if ring else "apex"

    def tables(self) -> dict[str, dict[str, Any]]:
        radius = (self.span**2 / 4 + self.rise**2) / (2 * self.rise)
        pitch = math.atan2(self.span / 2, radius - self.rise) / self.rings
        tables: dict[str, dict[str, Any]] = {"nodes": {}, "members": {}, "supports": {}, "masses": {}}
        for ring in range(self.rings + 1):
            count = self._count(ring)
            band = math.cos(max(ring - 0.5, 0) * pitch) - math.cos((ring + 0.5) * pitch)
            for place in range(count):
                name, bearing = self._node(ring, place), 2 * math.pi * place / count
                out, height = (
                    radius * math.sin(ring * pitch),
                    self.rise - radius * (1 - math.cos(ring * pitch)),
                )
                tables["nodes"][name] = [out * math.cos(bearing), out * math.sin(bearing), height]
                if ring == self.rings:
                    tables["supports"][name] = self.support
                elif self.roof_mass:
                    tables["masses"][name] = self.roof_mass * 2 * math.pi * radius**2 * band / count
                for kind, other in self._links(ring, place).items():
                    tables["members"][f"{kind}-{name}"] = self._member(other, name, self.section, True)
        return tables

    def _links(self, ring: int, place: int) -> dict[str, str]:
        if ring == 0:
            return {}
        links = {"ring": self._node(ring, place + 1)} if ring < self.rings else {}
        sector, step = divmod(place, self._count(ring) // self.ribs)
        inner = sector * (self._count(ring - 1) // self.ribs) + step
        if step == 0:
            return links | {"rib": self._node(ring - 1, inner)}
        return links | {"left": self._node(ring - 1, inner - 1), "right": self._node(ring - 1, inner)}


GENERATORS: dict[str, type[Building] | type[Dome]] = {"building": Building, "dome": Dome}
