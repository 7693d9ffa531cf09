"""Materials, sections, joints and members."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from mdem.model.fields import (
    FREEDOMS,
    Count,
    Fraction,
    FrozenDict,
    Item,
    Name,
    NotNegative,
    Number,
    Positive,
    as_name,
    as_number,
    one_of,
)
from mdem.model.limits import CONTACTS

Shape = Literal["rectangle", "i", "box", "pipe"]
Law = Literal["linear", "bilinear", "richard-abbott", "kishi-chen", "chen-lui", "ramberg-osgood", "table"]
Cyclic = Literal["independent", "kinematic", "elastic"]

RIGID_WORDS, FREE_WORDS = ("rigid", "fixed"), ("pinned", "free")


class Material(Item):
    """Steel, or any other material that is elastic, or bilinear with `fy`."""

    E: Positive
    nu: Annotated[Number, Field(gt=-1, le=0.5)] | None = None
    G: Positive | None = None
    density: NotNegative = 0.0
    fy: Positive | None = None
    hardening: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    residual_stress: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    fracture_strain: Positive | None = None
    tensile_fracture_strain: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nu is not None and self.G is not None:
            raise ValueError("give nu or G, not both")
        if self.fy is None and (self.hardening or self.residual_stress):
            raise ValueError("hardening and residual_stress need fy. Add it, or remove them")
        return self

    @property
    def breaks(self) -> bool:
        return bool(self.fracture_strain or self.tensile_fracture_strain)


SHAPE_KEYS = {
    "rectangle": "depth width",
    "i": "depth width tw tf",
    "box": "depth width t",
    "pipe": "diameter t",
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
            self._require("a section without a shape", "A Iz", "Iy J Asy Asz depth width")
            return self
        optional = "A Iz Iy J Asy Asz" + " r" * (self.shape == "i")
        self._require(f"the shape {self.shape!r}", f"shape {SHAPE_KEYS[self.shape]}", optional)
        depth, width = self.depth or self.diameter or 0.0, self.width or self.diameter or 0.0
        if self.t and 2 * self.t > min(depth, width):
            raise ValueError("t is more than half the section's size. Check its unit")
        root = 2 * (self.r or 0.0)
        if self.tf and self.tw and (2 * self.tf + root >= depth or self.tw + root > width):
            raise ValueError("the plates and fillets do not fit in depth and width. Check tw, tf and r")
        return self


LAW_KEYS = {
    "linear": ("", "Rki fixity"),
    "bilinear": ("Rki My", "Rkp"),
    "richard-abbott": ("Rki Rkp M0 n", ""),
    "kishi-chen": ("Rki Mu n", ""),
    "chen-lui": ("C alpha", "Rkf D phi"),
    "ramberg-osgood": ("Rki M0 n", ""),
    "table": ("points", ""),
}


class Joint(Item):
    """A moment-rotation law and its unloading rule."""

    law: Law
    Rki: NotNegative | None = None
    fixity: Fraction | None = None
    Rkp: NotNegative = 0.0
    My: Positive | None = None
    M0: Positive | None = None
    Mu: Positive | None = None
    n: Annotated[Number, Field(ge=0.1, le=10000)] | None = None
    C: Annotated[tuple[Number, ...], Field(max_length=100)] = ()
    alpha: Positive | None = None
    Rkf: NotNegative = 0.0
    D: tuple[Number, ...] = ()
    phi: tuple[NotNegative, ...] = ()
    points: tuple[tuple[NotNegative, NotNegative], ...] = ()
    cyclic: Cyclic = "independent"
    fracture_rotation: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = LAW_KEYS[self.law]
        self._require(f"the law {self.law!r}", f"law {needed}", f"{optional} cyclic fracture_rotation")
        if self.law == "linear":
            if (self.Rki is None) == (self.fixity is None):
                raise ValueError("a linear joint needs either Rki or fixity")
            if self.fixity == 1 and self.fracture_rotation:
                raise ValueError("a joint of fixity 1 never turns, so it cannot have a fracture_rotation")
        elif self.Rki is not None and self.Rkp >= self.Rki:
            raise ValueError(f"Rki must be greater than Rkp, which is {self.Rkp:g}")
        if self.law == "ramberg-osgood" and (self.n or 0) <= 1:
            raise ValueError("n must be greater than 1, or the curve does not start at the slope Rki")
        if len(self.D) != len(self.phi):
            raise ValueError("D and phi must be lists of the same length")
        if self.law == "chen-lui":
            slope = sum(c / (2 * j * (self.alpha or 1)) for j, c in enumerate(self.C, 1)) + self.Rkf
            if not self.C or slope <= self.Rkf:
                raise ValueError("C must give an initial stiffness above Rkf. Check its signs and digits")
        if self.law == "table":
            if not self.curve_points or self.curve_points[0][1] == 0:
                raise ValueError("points needs a first point with a rotation and a moment above zero")
            if any(b[0] <= a[0] for a, b in pairwise(((0.0, 0.0), *self.curve_points))):
                raise ValueError("points must start from [0, 0] and rise in rotation")
        return self

    @property
    def curve_points(self) -> tuple[tuple[float, float], ...]:
        return self.points[1:] if self.points[:1] == ((0.0, 0.0),) else self.points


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


ConnectionField = Annotated[object, PlainValidator(_connection), _by_freedom(["string", "number"])]
MassField = Annotated[object, PlainValidator(_mass), _by_freedom(["number"])]


class Member(Item):
    """A straight bar between two nodes."""

    nodes: tuple[Name, Name]
    section: Name
    material: Name
    joints: tuple[ConnectionField, ConnectionField] = ("rigid", "rigid")
    divisions: Annotated[Count, Field(le=CONTACTS)] | None = None
    y_axis: tuple[Number, Number, Number] | None = None
    added_mass: NotNegative = 0.0
    offsets: tuple[NotNegative, NotNegative] = (0.0, 0.0)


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
