"""The parts of a joint as its drawing gives them: bolts, plates, angles and welds."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mdem.model.fields import ONE_OR_MORE, Count, Item, NotNegative, Number, Positive, as_list

MOST_ROWS = 100
BoltGrade = Literal["4.6", "4.8", "5.6", "5.8", "6.8", "8.8", "10.9", "12.9", "A307", "A325", "A490"]
Stiffeners = Literal["none", "top", "bottom", "both"]

# For each law: the keys that its bolts need and may have, and the same for its plate.
_BOLTS = "grade fu area rows count spacing"
PART_KEYS = {
    "rows": (("count diameter spacing strength", ""), ("t fy fu clear_edge", "")),
    "end-plate": (("diameter gauge", _BOLTS), ("t width", "fy fu above below")),
    "base-plate": (("diameter gauge", _BOLTS), ("t width", "fy fu above below")),
    "fin-plate": (("diameter", f"{_BOLTS} preload"), ("t", "fy fu edge")),
    "welded": (("diameter", f"{_BOLTS} preload"), ("t", "fy fu edge")),
    "angles": (("diameter", f"{_BOLTS} preload"), ("", "")),
    "gusset": (("", ""), ("", "t width length fy")),
}


class Bolts(Item):
    """Bolts of one size. `rows` are their depths below the top of the beam, or `count` and `spacing` centre them."""

    diameter: Positive = 0.0
    grade: BoltGrade | None = None
    fu: Positive = 0.0
    area: Positive = 0.0
    gauge: Positive = 0.0
    rows: Annotated[tuple[Number, ...], BeforeValidator(as_list), Field(max_length=MOST_ROWS), ONE_OR_MORE] = ()
    count: Annotated[Count, Field(ge=2, le=MOST_ROWS)] = 0
    spacing: Positive = 0.0
    preload: Positive = 0.0
    strength: Positive = 0.0

    @model_validator(mode="before")
    @classmethod
    def _grade_as_text(cls, data: Any) -> Any:
        """8.8 is often written without quotes."""
        if not isinstance(data, dict):
            return data
        is_number = {key for key, value in data.items() if str(key).casefold() == "grade" and isinstance(value, float)}
        return {key: f"{value:g}" if key in is_number else value for key, value in data.items()}

    @property
    def has_rows(self) -> bool:
        return bool(self.rows or self.count)

    def check_for(self, law: str) -> None:
        self._require(f"the bolts of {law!r}", *PART_KEYS[law][0])
        if law == "rows":
            return
        if not (self.grade or self.fu):
            raise ValueError("bolts: give their grade, or their tensile strength fu")
        if bool(self.count) != bool(self.spacing) or (self.rows and self.count):
            raise ValueError("bolts: give either rows, or count and spacing")
        if law != "angles" and not self.has_rows:
            raise ValueError("bolts: give rows, their depths below the top of the beam, or count and spacing")
        pitches = [self.spacing] if self.count else [b - a for a, b in pairwise(sorted(self.rows))]
        if min([*pitches, self.gauge or 2 * self.diameter]) < 1.5 * self.diameter:
            raise ValueError("bolts: they lie less than 1.5 diameters apart. Check rows, spacing and gauge")
        if self.area > self.diameter**2:
            raise ValueError("bolts: area is the stress area of one bolt. Check its unit")


class Steelwork(Item):
    """A plate or an angle. Its steel is that of the beam, unless it gives its own."""

    t: Positive = 0.0
    fy: Positive = 0.0
    fu: Positive = 0.0
    edge: Positive = 0.0
    length: Positive = 0.0

    @model_validator(mode="after")
    def _check_steel(self) -> Self:
        if self.fu and self.fu < self.fy:
            raise ValueError("fu must be at least fy")
        return self


class Plate(Steelwork):
    """An end, base, fin or gusset plate. `above` and `below` are how far it reaches past the beam's flanges."""

    width: Positive = 0.0
    above: Number | None = None
    below: Number | None = None
    clear_edge: Positive = 0.0

    def check_for(self, law: str) -> None:
        self._require(f"the plate of {law!r}", *PART_KEYS[law][1])


class Angle(Steelwork):
    """A cleat. `gauge` runs from its heel to the bolts in the column, and `bolts` is the number in a beam's flange."""

    gauge: Positive = 0.0
    r: NotNegative | None = None
    bolts: Count = 2

    def check_for(self, place: str) -> None:
        needed, optional = ("t gauge", "") if place == "web" else ("t gauge length", "bolts")
        self._require(f"the {place} angle", needed, f"fy fu r edge {optional}")


class Welds(Item):
    """The legs of the fillets. `bottom` is that of the bottom flange, if it differs."""

    flange: NotNegative | None = None
    web: NotNegative | None = None
    bottom: NotNegative | None = None
