"""Sections, members, and how they are joined."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from mdem.model.fields import (
    FREEDOMS,
    ONE_OR_MORE,
    Count,
    FrozenDict,
    Item,
    Name,
    NotNegative,
    Number,
    Positive,
    as_list,
    as_name,
    as_number,
    one_of,
)
from mdem.model.limits import CONTACTS

Shape = Literal["rectangle", "i", "box", "pipe", "channel", "tee", "angle"]
Kind = Literal["frame", "brace", "truss", "tension-only", "rigid"]

UNSYMMETRIC, AXIAL_KINDS = ("channel", "tee", "angle"), ("truss", "tension-only")
BENDING_KINDS = "frame", "brace"
RESIDUAL_SHAPES = "i", "box", "pipe"  # those that have a pattern of residual stress
RIGID_WORDS, FREE_WORDS = ("rigid", "fixed"), ("pinned", "free")


SHAPE_KEYS = {
    "rectangle": "depth width",
    "i": "depth width tw tf",
    "box": "depth width t",
    "pipe": "diameter t",
    "channel": "depth width tw tf",
    "tee": "depth width tw tf",
    "angle": "depth width t",
}


class Section(Item):
    """A cross-section, by its properties or by its shape. Properties given with a shape take precedence."""

    shape: Shape | None = None
    A: Positive | None = None
    Iz: Positive | None = None
    Iy: Positive | None = None
    J: Positive | None = None
    Asy: Positive | None = None
    Asz: Positive | None = None
    depth: Positive | None = None
    width: Positive | None = None
    tw: Positive | None = None
    tf: Positive | None = None
    r: NotNegative | None = None
    t: Positive | None = None
    diameter: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape is None:
            self._require("a section without a shape", "A", "Iz Iy J Asy Asz depth width")
            return self
        optional = "A Iz Iy J Asy Asz" + " r" * (self.shape not in ("rectangle", "pipe"))
        self._require(f"the shape {self.shape!r}", f"shape {SHAPE_KEYS[self.shape]}", optional)
        depth, width = self.depth or self.diameter or 0.0, self.width or self.diameter or 0.0
        if self.t and 2 * self.t > min(depth, width):
            raise ValueError("t is more than half the section's size. Check its unit")
        root = 2 * (self.r or 0.0)
        if self.t and root > min(depth, width):
            raise ValueError("r is more than half the section's size. Check its unit")
        flanges, sides = (1 if self.shape == "tee" else 2), (0.5 if self.shape == "channel" else 1)
        if self.tf and self.tw and (flanges * (self.tf + root / 2) >= depth or self.tw + sides * root > width):
            raise ValueError("the plates and fillets do not fit in depth and width. Check tw, tf and r")
        return self


# "rigid", "pinned", a joint's name, or a stiffness; or one of those for each freedom.
Restraint = str | float
Connection = Restraint | dict[str, Restraint]


def _restraint(value: object) -> Restraint:
    if isinstance(value, str):
        name = as_name(value)
        return name.casefold() if name.casefold() in RIGID_WORDS + FREE_WORDS else name
    if as_number(value) < 0:
        raise ValueError(f"a stiffness cannot be negative, and this is {value}")
    return as_number(value)


def _connection(value: object) -> Connection:
    if isinstance(value, Mapping):
        return FrozenDict({one_of(key, FREEDOMS, "freedom"): _restraint(each) for key, each in value.items()})
    return _restraint(value)


def _mass(value: object) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return FrozenDict({one_of(key, FREEDOMS, "freedom"): _amount(each) for key, each in value.items()})
    return _amount(value)


def _amount(value: object) -> float:
    if as_number(value) < 0:
        raise ValueError(f"a mass cannot be negative, and this is {value}")
    return as_number(value)


def _by_freedom(kinds: list[str]) -> WithJsonSchema:
    table = {
        "type": "object",
        "propertyNames": {"enum": list(FREEDOMS)},
        "additionalProperties": {"type": kinds},
    }
    return WithJsonSchema({"anyOf": [{"type": kinds}, table]})


RestraintField = Annotated[Restraint, PlainValidator(_restraint), WithJsonSchema({"type": ["string", "number"]})]
ConnectionField = Annotated[object, PlainValidator(_connection), _by_freedom(["string", "number"])]
MassField = Annotated[object, PlainValidator(_mass), _by_freedom(["number"])]


class Cut(Item):
    """A reduced beam section: an arc out of both sides of each flange, `a` from the face, `b` long and `c` deep."""

    a: NotNegative
    b: Positive
    c: Positive
    ends: Literal["both", "i", "j"] = "both"


class Panel(Item):
    """The column's web between the flanges of the beams that meet it."""

    doubler: NotNegative = 0.0
    fy: Positive | None = None
    hardening: Annotated[Number, Field(ge=0, lt=1)] = 0.03


Bow = Annotated[Number, Field(ge=-0.05, le=0.05)]


class Member(Item):
    """A bar between two nodes."""

    nodes: tuple[Name, Name]
    section: Name
    material: Name
    joints: tuple[ConnectionField, ConnectionField] = ("rigid", "rigid")
    divisions: Annotated[Count, Field(le=CONTACTS)] | None = None
    y_axis: tuple[Number, Number, Number] | None = None
    added_mass: NotNegative = 0.0
    offsets: tuple[NotNegative, NotNegative] = (0.0, 0.0)
    bow: Annotated[tuple[Bow, ...], BeforeValidator(as_list), Field(max_length=2), ONE_OR_MORE] = ()
    rbs: Cut | None = None
    kind: Kind = "frame"
    roll: Number = 0.0
    shift: Annotated[tuple[Number, ...], BeforeValidator(as_list), Field(max_length=2), ONE_OR_MORE] = ()


def end_restraints(connection: object, dimensions: int) -> dict[str, Restraint]:
    """A member end by freedom. Those left out are rigid."""
    if isinstance(connection, dict):
        return connection
    assert isinstance(connection, str | float)
    if connection in FREE_WORDS:
        return {"ry": "pinned", "rz": "pinned"} if dimensions == 3 else {"rz": "pinned"}
    return {} if connection in RIGID_WORDS else {"rz": connection}


def support_restraints(connection: object, dimensions: int) -> dict[str, Restraint]:
    """A support by freedom. Those left out are free."""
    if isinstance(connection, dict):
        return {freedom: each for freedom, each in connection.items() if each not in FREE_WORDS}
    freedoms = FREEDOMS if dimensions == 3 else ("ux", "uy", "rz")
    return {name: "fixed" for name in freedoms if connection in RIGID_WORDS or name.startswith("u")}
