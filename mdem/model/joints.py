"""Joints: a law, and the rule by which it unloads."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mdem.model.drawings import MOST_ROWS, Angle, Bolts, Plate, Stiffeners, Welds
from mdem.model.fields import (
    ONE_OR_MORE,
    Fraction,
    Item,
    Name,
    Named,
    NotNegative,
    Number,
    Positive,
    as_list,
    one_of,
)

Law = Literal[
    "linear",
    "bilinear",
    "richard-abbott",
    "kishi-chen",
    "chen-lui",
    "ramberg-osgood",
    "table",
    "imk",
    "rows",
    "viscous",
    "end-plate",
    "angles",
    "fin-plate",
    "welded",
    "base-plate",
    "gusset",
]
Cyclic = Literal["independent", "kinematic", "masing", "elastic"]

# Those that are given by their drawing, and become rows.
DRAWN_LAWS = "end-plate", "angles", "fin-plate", "welded", "base-plate"
HINGE_KEYS, SECTION_KEYS = "Rki My Mc theta_p theta_pc theta_u", "fy unbraced_length axial_ratio"
LAW_KEYS = {
    "linear": ("", "Rki fixity"),
    "bilinear": ("Rki My", "Rkp"),
    "richard-abbott": ("Rki Rkp M0 n", ""),
    "kishi-chen": ("Rki Mu n", ""),
    "chen-lui": ("C alpha", "Rkf D phi"),
    "ramberg-osgood": ("Rki M0 n", ""),
    "table": ("points", ""),
    "imk": ("", f"{HINGE_KEYS} residual decay Lambda exponent negative from_section {SECTION_KEYS}"),
    "rows": ("", "rows bolts plate"),
    "viscous": ("C Rki", "alpha"),
    "end-plate": ("plate bolts", "welds stiffeners backing"),
    "angles": ("bolts", "top seat web gap stiffeners"),
    "fin-plate": ("plate bolts", "gap"),
    "welded": ("plate bolts", "stiffeners flange_strain"),
    "base-plate": ("plate bolts fc", "welds grout"),
    "gusset": ("", "plate"),
}
CURVES = "bilinear", "richard-abbott", "kishi-chen", "chen-lui", "ramberg-osgood", "table"
# A law of the user's own may have any other name.
RESERVED_LAWS = "linear", *CURVES, "imk", "rows", "viscous"


class Row(Item):
    """A spring along the member, at a height `y` above its axis. `law` names a joint, read as force against stretch."""

    y: Number
    law: Name
    acts: Literal["both", "tension", "compression"] = "both"


class NegativeSide(Item):
    """What differs where an IMK hinge turns the other way. All values are positive."""

    My: Positive | None = None
    Mc: Positive | None = None
    theta_p: Positive | None = None
    theta_pc: Positive | None = None
    theta_u: Positive | None = None
    residual: Fraction | None = None
    decay: NotNegative | None = None


class Joint(Item):
    """A moment-rotation law and its unloading rule."""

    law: Annotated[Name, WithJsonSchema({"anyOf": [{"enum": list(get_args(Law))}, {"type": "string"}]})]
    parameters: Named[Number] | None = None
    Rki: NotNegative | None = None
    fixity: Fraction | None = None
    Rkp: NotNegative = 0.0
    My: Positive | None = None
    M0: Positive | None = None
    Mu: Positive | None = None
    n: Annotated[Number, Field(ge=0.1, le=10000)] | None = None
    C: Annotated[tuple[Number, ...], Field(max_length=100), BeforeValidator(as_list), ONE_OR_MORE] = ()
    alpha: Positive | None = None
    Rkf: NotNegative = 0.0
    D: tuple[Number, ...] = ()
    phi: tuple[NotNegative, ...] = ()
    points: tuple[tuple[NotNegative, NotNegative], ...] = ()
    Mc: Positive | None = None
    theta_p: Positive | None = None
    theta_pc: Positive | None = None
    theta_u: Positive | None = None
    residual: Fraction | None = None
    Lambda: Annotated[tuple[Positive, ...], BeforeValidator(as_list), ONE_OR_MORE] = ()
    exponent: Positive = 1.0
    decay: NotNegative = 1.0
    negative: NegativeSide | None = None
    from_section: Literal["beam", "rbs", "column"] | None = None
    fy: Positive | None = None
    unbraced_length: Positive | None = None
    axial_ratio: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    rows: Annotated[tuple[Row, ...], Field(max_length=MOST_ROWS)] = ()
    bolts: Bolts | None = None
    plate: Plate | None = None
    welds: Welds = Welds()
    stiffeners: Stiffeners = "none"
    backing: NotNegative = 0.0
    top: Angle | None = None
    seat: Angle | None = None
    web: Angle | None = None
    gap: Positive | None = None
    flange_strain: Annotated[Positive, Field(le=1)] = 0.18
    fc: Positive = 0.0
    grout: NotNegative | None = None
    cyclic: Cyclic = "independent"
    fracture_rotation: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_law(cls, data: Any) -> Any:
        """Only a joint with parameters may name a law of the user's own, so that a slip is still caught."""
        keys = {str(key).casefold(): key for key in data} if isinstance(data, Mapping) else {}
        if "law" not in keys or data.get(keys.get("parameters")) is not None:
            return data
        try:
            return {**data, keys["law"]: one_of(data[keys["law"]], get_args(Law), "law")}
        except ValueError as error:
            raise ValueError(f"{error} A law of your own needs parameters") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.parameters is not None:
            if self.law.casefold() in RESERVED_LAWS:
                raise ValueError(f"parameters is for a law of your own. Give {self.law!r} its keys directly")
            self._require("a law of your own", "law parameters", "fracture_rotation")
            return self
        needed, optional = LAW_KEYS[self.law]
        optional += " fracture_rotation" + " cyclic" * (self.law in ("linear", *CURVES))
        self._require(f"the law {self.law!r}", f"law {needed}", optional)
        if self.law == "imk":
            self._check_hinge()
        if self.law == "rows":
            self._check_rows()
        if self.law == "angles":
            self._check_angles()
        for part in (self.bolts, self.plate):
            if part:
                part.check_for(self.law)
        if self.law == "viscous" and (len(self.C) != 1 or self.C[0] <= 0 or not self.Rki):
            raise ValueError("a viscous damper needs one number above zero for C, and another for Rki")
        if self.law == "viscous" and not 0.05 <= (self.alpha or 1.0) <= 3:
            raise ValueError("alpha must lie between 0.05 and 3")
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
            if self.cyclic == "masing" and any(b[1] < a[1] for a, b in pairwise(self.curve_points)):
                raise ValueError('Masing\'s rule needs a curve that never falls. Use cyclic = "independent"')
        return self

    def _check_hinge(self) -> None:
        if len(self.Lambda) not in (0, 1, 3):
            raise ValueError("Lambda is one number, or three: for strength, for the cap and for the stiffness")
        if self.from_section is None:
            optional = "residual decay Lambda exponent negative fracture_rotation"
            self._require("an IMK hinge without from_section", f"law {HINGE_KEYS}", optional)
            for side in self.sides:
                if side.Mc is None or side.My is None or side.Mc < side.My:
                    raise ValueError(f"Mc must be at least My, which is {side.My:g}")
                if max((side.Mc - side.My) / (side.theta_p or 0.0), 0.0) >= (self.Rki or 0.0):
                    raise ValueError("the slope (Mc - My) / theta_p must be less than Rki. Check their units")
        elif self.from_section == "rbs" and self.My is None:
            raise ValueError('from_section = "rbs" needs My, the plastic moment that the cut leaves')
        elif self.axial_ratio and self.from_section != "column":
            raise ValueError('axial_ratio is for from_section = "column". Remove it')

    def _check_rows(self) -> None:
        if (self.bolts is None) != (self.plate is None):
            raise ValueError("a shear tab needs both bolts and plate")
        if not self.bolts and all(row.acts == "compression" for row in self.rows):
            raise ValueError("the law 'rows' needs rows that can carry tension, or bolts and plate")

    def _check_angles(self) -> None:
        if (self.top is None) != (self.seat is None) or not (self.top or self.web):
            raise ValueError("the law 'angles' needs both top and seat, or web, or all three")
        if self.bolts and self.bolts.has_rows != bool(self.web):
            raise ValueError("bolts: rows, or count and spacing, are those of the web angles. Give both or neither")
        for place, angle in (("top", self.top), ("seat", self.seat), ("web", self.web)):
            if angle:
                angle.check_for(place)

    @property
    def is_drawn(self) -> bool:
        return self.parameters is None and self.law in DRAWN_LAWS

    @property
    def is_gusset(self) -> bool:
        return self.parameters is None and self.law == "gusset"

    @property
    def has_rows(self) -> bool:
        return self.law == "rows" or self.is_drawn

    @property
    def needs_member(self) -> bool:
        return self.has_rows or self.is_gusset or self.fixity is not None or bool(self.from_section)

    @property
    def sides(self) -> tuple["Joint", "Joint"]:
        """An IMK hinge, and the one that it is on its negative side."""
        return self, self.model_copy(update=self.negative.model_dump(exclude_none=True) if self.negative else {})

    @property
    def needs_memory(self) -> bool:
        return self.law != "linear" and (not self.is_curve or self.cyclic == "masing")

    @property
    def is_curve(self) -> bool:
        """Whether it is a nonlinear curve with a rule for unloading."""
        return self.parameters is None and self.law in CURVES

    @property
    def falls(self) -> bool:
        """Whether it is a table that loses strength for good."""
        moments = [0.0, *(moment for _, moment in self.curve_points)]
        return self.cyclic != "elastic" and len(moments) > 2 and moments[-2] >= moments[-1] < max(moments)

    @property
    def curve_points(self) -> tuple[tuple[float, float], ...]:
        return self.points[1:] if self.points[:1] == ((0.0, 0.0),) else self.points
